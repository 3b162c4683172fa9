"""Pages, plots and tables, from stored results alone."""
