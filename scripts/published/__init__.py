"""The sections of the page that scripts/reproduce writes."""
