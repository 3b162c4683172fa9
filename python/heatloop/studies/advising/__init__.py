"""A case's controller beside a real plant."""
