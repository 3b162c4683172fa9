"""The prediction model with no shortcut taken: what planned controls really cost, and which limits they hold."""
