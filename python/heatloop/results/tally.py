"""What happens between the rows, from the plant's own samples: means, extremes, squares, and limits."""

import numpy as np

from heatloop.data.series import INSTANT, Array, Series
from heatloop.problem import Cost, Follow, Problem
from heatloop.results.judge import Judge
from heatloop.results.pieces import Ends, Pieces


class Tally:
    """`inputs` has each input's value at every row, and is filled as the run goes."""

    def __init__(self, problem: Problem, times: Array, inputs: dict[str, Array]) -> None:
        self._times, self._inputs = times, inputs
        limited = dict.fromkeys(limit.signal for limit in problem.limits)
        self.judges = [
            Judge(problem, [limit for limit in problem.limits if limit.signal == name], times) for name in limited
        ]
        self._squared = {name: cost.setpoint for name, cost in problem.costs.items() if cost.quadratic_is_money}
        followed = {setpoint.signal for setpoint in self._squared.values() if isinstance(setpoint, Follow)}
        costly = {name for name, cost in problem.costs.items() if cost != Cost(final=cost.final)}
        summed = [name for name in problem.outputs if problem.signals[name].unit == "W" or name in costly]
        wanted = {*summed, *self._squared, *followed}.union(*(judge.signals for judge in self.judges))
        self.closely_traced = [name for name in problem.outputs if name in wanted]
        # A whole number that no figure needs is left out, since the compiled walk cannot read it.
        self.traced = [name for name in problem.outputs if name in wanted or not problem.signals[name].is_whole]
        self._wanted_inputs = wanted & inputs.keys()
        self._covered = np.zeros(len(times))
        self._integrals = {name: np.zeros(len(times)) for name in self.traced}
        self._squares = {name: np.zeros(len(times)) for name in self._squared}
        self.lows, self.highs = ({name: np.full(len(times), np.nan) for name in self.closely_traced} for _ in range(2))
        self.gaps: set[str] = set()
        """The outputs that have been without a number in some sample."""
        self._last = np.empty((0, 1 + len(self.traced)))

    def add(self, samples: Array) -> None:
        """As `Observer.trace` gets them."""
        samples = self._bridged(np.concatenate([self._last, samples]))
        self._last = samples[-1:].copy()
        pieces = self._pieces(samples)
        if not len(rows := pieces.rows):
            return
        firsts = np.flatnonzero(np.diff(rows, prepend=-1))
        np.add.at(self._covered, rows[firsts], np.add.reduceat(pieces.lengths, firsts))
        for name in self.closely_traced:
            for pick, extremes in ((np.fmin, self.lows[name]), (np.fmax, self.highs[name])):
                pick.at(extremes, rows[firsts], pick.reduceat(pick(*pieces.signals[name]), firsts))
        for name, integrals in self._integrals.items():
            areas = np.add(*pieces.signals[name]) * pieces.lengths
            np.add.at(integrals, rows[firsts], np.add.reduceat(np.where(np.isnan(areas), 0.0, areas), firsts) / 2)
        for name, setpoint in self._squared.items():
            targets = pieces.of(setpoint or Series.constant(0.0), self._times)
            first, final = (np.nan_to_num(end - at) for end, at in zip(pieces.signals[name], targets, strict=True))
            np.add.at(self._squares[name], rows, (first**2 + first * final + final**2) / 3 * pieces.lengths)
        for judge in self.judges:
            judge.add(pieces)

    def means(self, name: str, rows: int) -> Array | None:
        """From each row to the next. NaN where the plant has not got to."""
        return self._per_second(self._integrals[name], rows) if name in self._integrals else None

    def mean_squares(self, rows: int) -> dict[str, Array]:
        """Likewise, of the distance from the setpoint, for the quadratic costs that are money."""
        return {name: self._per_second(squares, rows) for name, squares in self._squares.items()}

    def _per_second(self, integrals: Array, rows: int) -> Array:
        covered = self._covered[:rows]
        return np.divide(integrals[:rows], covered, out=np.full(rows, np.nan), where=covered > 0)

    def _bridged(self, samples: Array) -> Array:
        """Where an output is no number, its last one stands in."""
        if (is_number := np.isfinite(samples)).all():
            return samples
        broken = {name for name, column in zip(self.traced, is_number.T[1:], strict=True) if not column.all()}
        self.gaps |= broken.intersection(self.closely_traced)
        latest = np.maximum.accumulate(is_number * np.arange(len(samples))[:, None])
        return np.take_along_axis(np.where(is_number, samples, np.nan), latest, axis=0)

    def _pieces(self, samples: Array) -> Pieces:
        columns = self._cut_at_rows(samples).T
        at = np.flatnonzero(np.diff(columns[0]) > INSTANT)  # Shorter ones are jumps.
        starts, ends = columns[0][at], columns[0][at + 1]
        rows = (self._times.searchsorted((starts + ends) / 2) - 1).clip(0, len(self._times) - 2)
        signals: dict[str, Ends] = {
            name: (column[at], column[at + 1]) for name, column in zip(self.traced, columns[1:], strict=True)
        }
        signals |= {name: (self._inputs[name][rows],) * 2 for name in self._wanted_inputs}
        return Pieces(rows, starts, ends - starts, signals)

    def _cut_at_rows(self, samples: Array) -> Array:
        """Only a plant with fixed steps has rows at which it gives no sample."""
        times = samples[:, 0]
        rows = self._times[self._times.searchsorted(times[0], "right") : self._times.searchsorted(times[-1])]
        after = times.searchsorted(rows)
        is_inside = np.minimum(times[after] - rows, rows - times[after - 1]) > INSTANT
        if not is_inside.any():
            return samples
        rows, after = rows[is_inside], after[is_inside]
        shares = (rows - times[after - 1]) / (times[after] - times[after - 1])
        added = samples[after - 1] + shares[:, None] * (samples[after] - samples[after - 1])
        added[:, 0] = rows
        return np.insert(samples, after, added, axis=0)
