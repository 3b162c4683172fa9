"""Progressive hedging: a scenario tree solved one scenario at a time."""
