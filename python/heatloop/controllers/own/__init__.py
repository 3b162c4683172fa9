"""A class of the user's own, named by the case."""

from heatloop.controllers import ControllerType
from heatloop.controllers.own.keys import OwnSettings
from heatloop.controllers.own.setup import own_strategy

OWN = ControllerType(OwnSettings, own_strategy)
