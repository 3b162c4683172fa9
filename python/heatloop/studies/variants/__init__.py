"""Versions of a case that differ in more than their controller, for `compare`."""
