"""Nominal and multistage NMPC, and the plan with perfect foresight."""

from heatloop.controllers import ControllerType
from heatloop.controllers.predictive.keys import MultistageSettings, NmpcSettings
from heatloop.controllers.predictive.setup import nmpc_strategy

NMPC = ControllerType(NmpcSettings, nmpc_strategy)
MULTISTAGE = ControllerType(MultistageSettings, nmpc_strategy)
