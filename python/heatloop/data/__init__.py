"""Units, tables and time series: everything that enters is converted to SI here."""
