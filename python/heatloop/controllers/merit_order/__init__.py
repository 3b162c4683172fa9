"""What plants do today: surplus first, then the store, then the cheapest unit that can run."""

from heatloop.controllers import ControllerType
from heatloop.controllers.merit_order.keys import MeritOrderSettings
from heatloop.controllers.merit_order.setup import merit_order_strategy

MERIT_ORDER = ControllerType(MeritOrderSettings, merit_order_strategy)
