"""The sure way: every iterate is a simulation of the full model, and a linear program proposes the next."""
