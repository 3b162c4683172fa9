"""Nonlinear programs that repeat one stage, and the solvers for them."""
