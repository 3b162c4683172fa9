"""Conventional control: PI loops, with split ranges."""

from heatloop.controllers import ControllerType
from heatloop.controllers.pi.keys import PiSettings
from heatloop.controllers.pi.setup import pi_strategy

PI = ControllerType(PiSettings, pi_strategy)
