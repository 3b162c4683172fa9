"""A Model Exchange FMU as the prediction model. `model` and `dynamics` are the caller's side; the rest runs in the
FMU's own process, in the FMU's own units.
"""
