"""Optimal control on a scenario tree, from a model and a `Problem`. It knows no case file."""
