"""Generalised predictive control of a network's supply temperature (Pálsson 1993)."""

from heatloop.controllers import ControllerType
from heatloop.controllers.gpc.keys import GpcSettings
from heatloop.controllers.gpc.setup import gpc_strategy

GPC = ControllerType(GpcSettings, gpc_strategy)
