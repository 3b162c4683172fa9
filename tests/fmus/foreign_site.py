"""The supplier and the consumer once more, from the paper's equations, as another exporter would offer them."""

import numpy as np
from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Real
from pythonfmu.enums import Fmi2Status
from scipy.linalg import expm

TANK, SUPPLIER, DUMP, PEAK, CONSUMER = range(5)
HOT_1, COLD_1, HOT_2, COLD_2 = (list(range(first, first + 5)) for first in (5, 10, 15, 20))


class Site(Fmi2Slave):
    """In degC, kW and m3/h, with no units declared."""

    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.T, self.volume, self.fail_at, self.explode_at = np.full(25, 70.63), 1000.0, 1e99, 1e99
        self.given = None
        for name in ("surplus", "load", "cooler", "boiler", "tank_pump", "net_pump"):
            setattr(self, name, 0.0)
            self.register_variable(Real(name, causality=Fmi2Causality.input))
        for name in ("volume", "fail_at", "explode_at"):
            self.register_variable(Real(name, causality=Fmi2Causality.parameter, variability=Fmi2Variability.fixed))
        for index, name in enumerate(("tes.T", "works.out", "works.back", "town.feed", "town.out")):
            self.register_variable(Real(name, causality=Fmi2Causality.output, getter=lambda i=index: self.T[i]))
        self.register_variable(
            Real("tes.E", causality=Fmi2Causality.output, getter=lambda: self.T[0] * self.volume * 4180 / 3600)
        )

    def do_step(self, time, step):
        if time >= self.fail_at:
            self.log("the pump has run dry", Fmi2Status.error)
            return False
        given = step, self.surplus, self.load, self.cooler, self.boiler, self.tank_pump, self.net_pump
        if given != self.given:
            self.given, self.transition = given, expm(self.rates() * step)
        self.T = (self.transition @ np.append(self.T, 1))[:25] * (1e30 if time >= self.explode_at else 1)
        return True

    def rates(self):
        rates = np.zeros((26, 26))  # In kW; the last state is the constant one.
        loops = [
            (1080, [SUPPLIER, *HOT_1, DUMP]),
            (1080, [TANK, *COLD_1[::-1]]),
            (self.tank_pump, [TANK, *HOT_2]),
            (self.net_pump, [*COLD_2[::-1], PEAK, CONSUMER]),
        ]
        for flow, volumes in loops:
            for source, target in zip(np.roll(volumes, 1), volumes, strict=True):
                rates[target, [source, target]] += np.array([1, -1]) * flow * 4180 / 3600
        for hot, cold in zip(HOT_1 + HOT_2, COLD_1 + COLD_2, strict=True):
            rates[np.ix_([hot, cold], [hot, cold])] += [[-600, 600], [600, -600]]
        rates[:5, 25] = -0.5, self.surplus, -self.cooler, self.boiler, -self.load
        rates[TANK, TANK] -= 0.1
        return rates / (4180 * np.array([self.volume, *[0.2] * 25])[:, None])
