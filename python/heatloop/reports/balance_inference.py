"""Which signals supply heat, which take it and what stores it, from the energy balance of a record.

Nothing tells a boiler's heat from its fuel, or a surplus on offer from one that is taken, but this: only the right
signals add up, in every stretch of the run, to the demand and the change in the store.
"""

import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from heatloop.data.series import Array
from heatloop.problem import stem
from heatloop.reports.balance import STRETCHES, Balance, Flow, elements, mean_watts, stretch_rows
from heatloop.reports.balance_search import EXACT, Column, Fit, fits
from heatloop.results.money import payments
from heatloop.results.record import Record
from heatloop.results.summary import totals

_MOST_UNEXPLAINED = 0.03
"""Of the demand: the misfit that is left when steady losses and the water outside the store are allowed for."""
_MOST_UNACCOUNTED = 0.15
"""Of all the heat that is supplied: the misfit of the signals that are drawn, with no such allowance."""
_MOST_DOUBT = 0.05
_MOST_POWERS, _MOST_TEMPERATURES, _MOST_DEMANDS, _MOST_STORES = 24, 6, 4, 3
"""That are tried, so that a model with hundreds of outputs is not slow. What is missed cannot close the balance."""
_MOST_STEADY = 6
_LEAST_LAYERS = 4
_AS_GOOD_AS_ONE = 0.004
"""A factor so near to one only makes up for a loss that is not recorded."""
_FACTORS = (0.3, 10.0)
"""Heat over fuel or electricity: from a poor boiler to a good heat pump."""
_SAMPLES_FOR_A_FITTED_NUMBER = 3
_FITTED_PENALTY, _LOSS_PENALTY = 0.4, 0.45
_UNLIKELY_FACTOR_PENALTY = 1.0
"""For what does not seem to be fuel. It is above that of any loss, for which a steady supply's factor could stand."""
_HEAT = re.compile(r"heat(?! pump)|therm|wärme|varme|värme|lämpö|chaleur", re.IGNORECASE)
_NOT_HEAT = re.compile(r"electri|batter|\bfuel|\bgas\b|\bgrid\b|\boil\b|strom", re.IGNORECASE)
_SOLD = re.compile(r"\bsold\b|export|generat|produc", re.IGNORECASE)
_LOSS = re.compile(r"los[est]|verlust", re.IGNORECASE)
_DEMAND = re.compile(r"demand|load|need|consum|bedarf", re.IGNORECASE)

Kind = Literal["demand", "power", "store", "temperature", "loss"]


def balance_of(record: Record) -> Balance | None:
    """None unless it closes. Water in the pipes upsets short stretches most, so longer ones get a second try."""
    if len(record.time) <= 2:
        return None
    fine, coarse = stretch_rows(record), stretch_rows(record, STRETCHES // 4)
    return _Inference(record, fine).best() or (_Inference(record, coarse).best() if len(coarse) < len(fine) else None)


class _Inference:
    def __init__(self, record: Record, rows: NDArray[np.intp]) -> None:
        self._record, self._rows = record, rows
        self._edges = record.time[self._rows]
        self._weights = np.sqrt(np.diff(self._edges))
        self._signals = {stem(name): signal for name, signal in record.signals.items()}
        self._priced = {stem(name) for name, terms in record.costs.items() if terms.keys() & {"price", "co2", "peak"}}
        self._paid = totals({name: float(amounts.sum()) for name, amounts in payments(record).items()})
        watts = {name: mean_watts(record, name, self._rows) for name, s in self._signals.items() if s.unit == "W"}
        watts = {name: values for name, values in watts.items() if np.isfinite(values).all()}
        largest = max((np.abs(values).max() for values in watts.values()), default=0.0)
        self._watts = {name: values for name, values in watts.items() if np.abs(values).max() > EXACT**1.5 * largest}
        self._asked = dict(self._deliveries())
        left_out = {*self._asked.values(), *filter(self._is_sold_electricity, self._watts)}
        powers = [name for name in self._watts if name not in left_out and not self._is_a_sum(name)]
        powers.sort(key=lambda name: -np.abs(self._watts[name]).mean())
        kept = sorted(powers, key=lambda name: self._signals[name].role == "output")[:_MOST_POWERS]
        self._powers = [name for name in self._watts if name in kept]
        self._steady = {
            name: self._watts[name][0] for name in list(filter(self._is_steady_input, self._powers))[:_MOST_STEADY]
        }
        self._demands = list(filter(self._may_be_demand, filter(kept.__contains__, powers)))[:_MOST_DEMANDS]
        self._levels = {name: level for name, level in self._store_levels() if np.ptp(level) > 1e-9 * abs(level[0])}

    def best(self) -> Balance | None:
        """One with a store if there is any. Without it, a meter's sum of electric loads would close as well."""
        energies = [name for name in self._levels if self._signals[stem(name)].unit == "J"]
        temperatures = [name for name in self._levels if name not in energies][:_MOST_TEMPERATURES]
        attempts = [
            [([name], temperatures) for name in energies[:_MOST_STORES]]
            + [(energies, temperatures)] * (len(energies) > 1)
        ]
        attempts += [[([], temperatures)] * bool(temperatures), [([], [])]]
        for stores in attempts:
            found = [fit for demand in self._demands for store in stores if (fit := self._first_sound(demand, *store))]
            if found:
                return min(found, key=lambda fit: fit[0])[1]
        return None

    def _first_sound(self, demand: str, energies: list[str], temperatures: list[str]) -> tuple[float, Balance] | None:
        """The best fit that passes the checks, unless one that fails them is far better."""
        if not (named := dict(self._columns(demand, energies, temperatures))):
            return None
        target = self._weights * (self._watts[demand] + sum(map(self._rate, energies)))
        best, size = math.inf, float(np.linalg.norm(self._weights * self._watts[demand]))
        for fit in fits(target, list(named.values()), size, _MOST_UNEXPLAINED):
            best = min(best, fit.score)
            if fit.score > best + 2 * _FITTED_PENALTY:
                break
            balance = self._balance(demand, energies, dict(zip(named, fit.factors, strict=True)), bool(temperatures))
            if balance and self._is_sound(balance, fit, list(named)):
                return fit.score, self._with_recorded_loss(balance)
        return None

    def _columns(
        self, demand: str, energies: list[str], temperatures: list[str]
    ) -> Iterator[tuple[tuple[Kind, str], Column]]:
        """Of equal fits, the one with controls wins, and then the one with signals that have no price."""
        least = max(0.03, 2 / len(self._weights))
        for name in self._powers:
            if name != demand:
                role = self._signals[name].role
                tie = 1e-3 * (("control", "disturbance", "output").index(role) + 3 * (name in self._priced))
                # A meter that only follows the inputs must not take their place.
                may_be_converted = role != "output" or (name in self._priced and self._beyond_inputs(name) > 0.01)
                signs = (1,) if self._is_not_heat(name) else (1, -1)
                is_bought = self._is_not_heat(name) or (name in self._priced and not self._is_called_heat(name))
                penalty = _FITTED_PENALTY if is_bought else _UNLIKELY_FACTOR_PENALTY
                fitted = (_FACTORS, least + tie + penalty) if may_be_converted else ()
                yield ("power", name), Column(self._weights * self._watts[name], signs, least + tie, *fitted)
        for name in temperatures:
            rate = -self._weights * self._rate(name)
            yield ("temperature", name), Column(rate, fitted=(0, math.inf), fitted_penalty=_FITTED_PENALTY)
        for name in ["", *(energies or temperatures)[:_MOST_STORES]] if energies or temperatures else ():
            level = self._levels[name][1:] + self._levels[name][:-1] if name else np.ones(len(self._weights))
            if (shape := level - level.mean() * bool(name)).any():
                loss = -self._weights * shape
                yield (
                    ("loss", name),
                    Column(loss, fitted=(0, math.inf), fitted_penalty=_LOSS_PENALTY / (1 + bool(name))),
                )

    def _balance(
        self, demand: str, energies: list[str], factors: Mapping[tuple[Kind, str], float], needs_a_store: bool
    ) -> Balance | None:
        powers = {
            name: 1.0 if abs(factor - 1) < _AS_GOOD_AS_ONE else factor
            for (kind, name), factor in factors.items()
            if kind == "power" and factor
        }
        capacities = dict.fromkeys(energies, 1.0) or {
            name: factor for (kind, name), factor in factors.items() if kind == "temperature" and factor
        }
        supplies = [
            Flow(name, factor * self._watts[name], float(factor), self._is_converted(name, factor))
            for name, factor in powers.items()
            if factor > 0
        ]
        takers = [Flow(name, self._watts[name]) for name in (demand, *(n for n in powers if powers[n] < 0))]
        demands = [flow for flow in takers if self._may_be_demand(flow.name)]
        others = [flow for flow in takers if not self._may_be_demand(flow.name)]
        charging = sum((size * self._rate(name) for name, size in capacities.items()), np.zeros(len(self._weights)))
        if needs_a_store and not capacities:
            return None
        if not capacities and not (supplies and len(supplies) + len(takers) > 2 and self._is_called_demand(demands)):
            return None
        asked = [Flow(name, self._watts[name]) for name in (self._asked.get(f.name, f.name) for f in demands)]
        is_heat = bool(capacities and not energies) or any(
            self._is_called_heat(stem(name)) for name in (*capacities, demand, *powers)
        )
        has_asked = any(flow.name in self._asked for flow in demands)
        return Balance(self._edges, supplies, demands, others, list(capacities), charging, asked * has_asked, is_heat)

    def _with_recorded_loss(self, balance: Balance) -> Balance:
        """A small loss is hidden by the water in the pipes in any one stretch, but it shows in the total."""
        used = {flow.name for flow in (*balance.supplies, *balance.demands, *balance.others)} | self._priced
        for name in self._powers:
            if name not in used and _LOSS.search(f"{name} {self._signals[name].description}"):
                closer = replace(balance, others=[*balance.others, Flow(name, self._watts[name])])
                rest, before = (abs(each.energy(each.unaccounted)) for each in (closer, balance))
                if rest < before / 2 and closer.mismatch < 1.05 * balance.mismatch:
                    return closer
        return balance

    def _is_sound(self, balance: Balance, fit: Fit, keys: list[tuple[Kind, str]]) -> bool:
        """It closes, the record is long enough for that to be no accident, and what was fitted is determined."""
        drawn = [kind == "power" or (kind == "temperature" and name in balance.stores) for kind, name in keys]
        return bool(
            balance.mismatch <= _MOST_UNACCOUNTED
            and balance.energy(balance.demand) > 0
            and len(self._weights) >= _SAMPLES_FOR_A_FITTED_NUMBER * (1 + fit.is_fitted.sum())
            and not self._steady_inputs_may_cancel(balance)
            and (fit.doubts <= np.minimum(_MOST_DOUBT, fit.parts / 2))[drawn].all()
        )

    def _steady_inputs_may_cancel(self, balance: Balance) -> bool:
        """Only their sum shows in the balance, so more of them may have a part in it, or two may have changed sides."""
        signs = {flow.name: 1 for flow in balance.supplies} | {f.name: -1 for f in (*balance.demands, *balance.others)}
        watts, chosen = np.array(list(self._steady.values())), [signs.get(name, 0) for name in self._steady]
        return any(
            list(other) != chosen
            and (np.count_nonzero(other) > np.count_nonzero(chosen) or np.array_equal(np.abs(other), np.abs(chosen)))
            and abs(np.subtract(other, chosen) @ watts) < EXACT * np.abs(watts).max()
            for other in itertools.product((-1, 0, 1), repeat=len(chosen))
        )

    def _store_levels(self) -> Iterator[tuple[str, Array]]:
        """Of whatever could be a store, with what the case limits or values first. Layers count by their mean."""
        record = self._record
        named = {stem(name) for name in (*record.costs, *(bound.signal for bound in record.bounds))}
        for array, signal in sorted(self._signals.items(), key=lambda item: item[0] not in named):
            if signal.role == "output" and signal.unit in ("J", "K"):
                levels = {name: record.signals[name].values[self._rows] for name in elements(record, array)}
                total = np.sum(list(levels.values()), axis=0)
                is_meter = array not in named and np.diff(total).min() >= -EXACT * np.ptp(total)
                if signal.unit == "K":
                    yield from [(array, total / len(levels))] if len(levels) >= _LEAST_LAYERS else levels.items()
                elif not (is_meter or self._is_not_heat(array)):
                    yield array, total

    def _rate(self, name: str) -> Array:
        return np.diff(self._levels[name]) / np.diff(self._edges)

    def _deliveries(self) -> Iterator[tuple[str, str]]:
        """Each output that the case keeps above a share of a disturbance, with that disturbance."""
        for key, limit in json.loads(self._record.about["case"]).get("limits", {}).items():
            followed = stem(limit["min"].get("signal", "")) if isinstance(limit.get("min"), dict) else ""
            roles = [self._signals[name].role for name in (stem(key), followed) if name in self._watts]
            if roles == ["output", "disturbance"]:
                yield stem(key), followed

    def _is_a_sum(self, name: str) -> bool:
        """Whether an output only repeats or adds up inputs. It would close the balance, and hide who supplies."""
        may_go = self._signals[name].role == "output" and name not in self._priced and name not in self._asked
        return may_go and self._beyond_inputs(name, whole=True) < EXACT

    def _beyond_inputs(self, name: str, *, whole: bool = False) -> float:
        """The share of an output that no multiples of the inputs account for, or no `whole` multiples."""
        inputs = [values for other, values in self._watts.items() if self._signals[other].role != "output"]
        if not inputs:
            return 1.0
        table, values = np.column_stack(inputs), self._watts[name]
        factors = np.linalg.lstsq(table, values)[0]
        return float(
            np.linalg.norm(values - table @ (np.round(factors) if whole else factors)) / np.linalg.norm(values)
        )

    def _may_be_demand(self, name: str) -> bool:
        return (self._signals[name].role == "disturbance" or name in self._asked) and not self._is_not_heat(name)

    def _is_steady_input(self, name: str) -> bool:
        watts, is_input = self._watts[name], self._signals[name].role != "output"
        return is_input and not self._is_not_heat(name) and bool(np.ptp(watts) < EXACT * abs(watts[0]))

    def _is_not_heat(self, name: str) -> bool:
        return bool(_NOT_HEAT.search(self._signals[name].description)) and not self._is_called_heat(name)

    def _is_sold_electricity(self, name: str) -> bool:
        """It keeps step with the heat of a CHP, but that heat does not come from it."""
        earns = self._paid.get(name, 0.0) < 0 and self._signals[name].role == "output"
        is_called_sold = bool(_SOLD.search(self._signals[name].description))
        return self._is_not_heat(name) and (is_called_sold or earns)

    def _is_called_heat(self, name: str) -> bool:
        return bool(_HEAT.search(self._signals[name].description))

    def _is_converted(self, name: str, factor: float) -> bool:
        return self._is_not_heat(name) or (factor != 1 and not self._is_called_heat(name))

    def _is_called_demand(self, flows: list[Flow]) -> bool:
        """With no store, nothing but the words tells the two sides of a balance apart, or heat from electricity."""
        words = [f"{flow.name} {self._signals[flow.name].description}" for flow in flows]
        return all(_DEMAND.search(text) and _HEAT.search(text) for text in words)
