"""How a plant differs from the model."""
