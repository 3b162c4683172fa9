"""Fit a model's parameters to a measured record."""
