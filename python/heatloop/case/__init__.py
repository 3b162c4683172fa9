"""The case file: its schema, its loading, and what it resolves to."""
