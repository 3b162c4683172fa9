"""How a multistage controller's scenarios are chosen, and what they cover."""
