"""What a run leaves: its record in HDF5, the figures of merit, and the report."""
