"""Modelica to a Model for the controller, and to an FMU for the plant."""
