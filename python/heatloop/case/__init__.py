"""The tables that all cases share, and their resolution to a `Problem` and a plant. It knows no controller."""
