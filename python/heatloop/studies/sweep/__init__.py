"""A case at every combination of some values."""
