"""What a run leaves: its record in HDF5, and the figures of merit."""
