"""Find the best sizes in few runs.

Each further unit of a size saves less than the one before: exactly so in a linear program, and nearly so in most
plants. The line through two neighbouring points then lies above the worth beyond them. So between the points there is
a ceiling, the next runs go where it is highest, and the search ends when no size can beat the best by much.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from heatloop.studies.size.investment import Option, Sizes

Worths = Callable[[Sequence[Sizes]], list[float]]
"""The net present value of each, or minus infinity where it cannot be recommended. It remembers its answers."""

ACCURACY = 0.009
"""As a share of the best net present value."""
_FIRST_SHARES = 0.2, 0.5
_IN_A_ROUND, _MOST_ROUNDS, _MOST_CYCLES = 2, 8, 3
_CLEARANCE = 0.1
"""Of a new point from its neighbours, as a share of the gap between them."""


class Search:
    def __init__(self, options: Mapping[str, Option], worths: Worths) -> None:
        self._options, self._worths = options, worths
        self._least = 1e-2 * sum(option.cost(option.high) for option in options.values())
        """A net present value below this is found no more closely than this one would be."""
        self.is_sure = True
        """Whether every search along one parameter has closed the gap to its ceiling."""

    def run(self) -> None:
        """Two parameters are searched one inside the other, since they may pay only together. More go pair by pair."""
        sizes: Sizes = {name: option.today for name, option in self._options.items()}
        best, pairs = -math.inf, list(itertools.combinations(sizes, min(len(sizes), 2)))
        for _ in range(_MOST_CYCLES if len(pairs) > 1 else 1):
            before = best
            for pair in pairs:
                best, sizes = max((best, sizes), self._best_along(pair, sizes), key=lambda found: found[0])
            if not best > before + ACCURACY * abs(best):
                break

    def _tolerance(self, worth: float, sizes: Sizes) -> float:
        """A size that must be built at a loss is found as closely as its price asks for."""
        price = sum(option.cost(sizes[name]) for name, option in self._options.items())
        return ACCURACY * max(worth if worth >= 0 else min(-worth, price), self._least)

    def _best_along(self, names: Sequence[str], sizes: Sizes) -> tuple[float, Sizes]:
        name, option = names[0], self._options[names[0]]
        found: dict[float, tuple[float, Sizes]] = {}
        tries = [option.today, option.low, option.high]
        tries += [option.rounded(option.low + share * (option.high - option.low)) for share in _FIRST_SHARES]
        for _ in range(_MOST_ROUNDS):
            points = {x: {**sizes, name: x} for x in tries}
            if names[1:]:
                found |= {x: self._best_along(names[1:], point) for x, point in points.items()}
            else:
                found |= zip(
                    points, zip(self._worths(list(points.values())), points.values(), strict=True), strict=True
                )
            best = max(found.values(), key=lambda item: item[0])
            # As if the fixed cost were paid at today's size too, so that the curve has no jump there.
            curve = {
                x: worth - option.fixed * (x == option.today)
                for x, (worth, _) in found.items()
                if option.low <= x <= option.high
            }
            wanted = _promising(curve, best[0] + self._tolerance(*best)) if best[0] > -math.inf else []
            if not (tries := [x for x in dict.fromkeys(map(option.rounded, wanted)) if x not in found][:_IN_A_ROUND]):
                return best
        self.is_sure = False
        return best


def _promising(curve: Mapping[float, float], to_beat: float) -> list[float]:
    """Where the ceiling is above `to_beat`, highest first."""
    xs = sorted(curve)
    ys, peaks = [curve[x] for x in xs], []
    for i, (left, right) in enumerate(itertools.pairwise(xs)):
        if max(ys[i : i + 2]) == -math.inf:
            continue
        grid = np.linspace(left, right, 201)
        lines = [
            ys[k] + (ys[k + 1] - ys[k]) / (xs[k + 1] - xs[k]) * (grid - xs[k])
            for k in (i - 1, i + 1)
            if 0 <= k < len(xs) - 1 and min(ys[k : k + 2]) > -math.inf
        ]
        ceiling = np.min([*lines, np.full(len(grid), np.inf)], axis=0)
        top = float(np.clip(ceiling.argmax() / (len(grid) - 1), _CLEARANCE, 1 - _CLEARANCE))
        shares = (top, (top + (top < 0.5)) / 2) if len(lines) == 2 else (1 / 3, 2 / 3)
        peaks += [
            (rank, -ceiling.max(), left + share * (right - left))
            for rank, share in enumerate(shares)
            if ceiling.max() > to_beat
        ]
    return [x for *_, x in sorted(peaks)]


def dip_in(curve: Mapping[float, float]) -> float:
    """How far a point lies below the line between its neighbours, at most. The ceiling assumes that none does."""
    points = sorted((x, y) for x, y in curve.items() if y > -math.inf)
    triples = zip(points, points[1:], points[2:], strict=False)
    return max((float(np.interp(x, (x0, x1), (y0, y1))) - y for (x0, y0), (x, y), (x1, y1) in triples), default=0.0)
