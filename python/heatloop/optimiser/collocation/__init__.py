"""The optimal control problem as a nonlinear program, by Radau collocation."""
