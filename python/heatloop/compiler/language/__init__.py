"""The Modelica language: from source text to scalar variables and equations, as CasADi expressions."""
