"""The size of a tank, or of anything else, that has the best net present value."""
