"""A series against the same steps written out hour by hour."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heatloop.data.series import Series, merge_times

HOUR = 3600.0
steps = st.lists(st.tuples(st.integers(1, 9), st.integers(-5, 5)), min_size=1, max_size=12)
grids = st.sets(st.integers(0, 250), min_size=2, max_size=12).map(sorted)
origins = st.sampled_from([0.0, -86400.0, 1.7e9])


def _both(steps, origin):
    """The series, and its value in each hour, with the last day repeated."""
    lengths, values = np.array(steps).T
    edges = origin + HOUR * np.append(0, np.cumsum(lengths))
    hourly = np.repeat(values, lengths)
    return Series(edges[:-1], values.astype(float), edges[-1]), np.append(hourly, np.tile(hourly[-24:], 251))


@given(steps, grids, origins)
def test_resampling_conserves_energy_and_keeps_the_extremes(steps, grid, origin):
    series, hourly = _both(steps, origin)
    edges, pieces = origin + HOUR * np.array(grid), np.split(hourly, grid)[1:-1]
    assert series.means(edges) * np.diff(grid) == pytest.approx([piece.sum() for piece in pieces], abs=1e-9)
    assert series.lowest(edges).tolist() == [piece.min() for piece in pieces]
    assert series.highest(edges).tolist() == [piece.max() for piece in pieces]


@given(steps, grids, origins, st.sampled_from([0.0, 1800.0]))
def test_a_value_holds_until_the_next_and_the_last_day_repeats(steps, grid, origin, late):
    series, hourly = _both(steps, origin)
    times = origin + HOUR * np.array(grid) + late
    assert series.sample(times).tolist() == [series.at(time) for time in times] == hourly[grid].tolist()


@given(steps, grids, origins)
def test_changes_are_the_times_at_which_the_value_differs(steps, grid, origin):
    series, hourly = _both(steps, origin)
    expected = [origin + n * HOUR for n in range(grid[0] + 1, grid[-1]) if hourly[n] != hourly[n - 1]]
    assert series.changes(origin + grid[0] * HOUR, origin + grid[-1] * HOUR).tolist() == expected


def test_rounding_error_does_not_move_a_step():
    series = Series(np.array([0, 0.1 + 0.2]), np.array([1.0, 2.0]), 1.0)
    assert series.at(0.3) == 2
    assert series.highest(np.array([0, 0.3, 0.6])).tolist() == [1, 2]
    assert len(merge_times(np.array([0.3]), series.times)) == 2


def test_a_constant_holds_at_all_times():
    assert Series.constant(3).means(np.array([-1e6, 0, 1e9])).tolist() == [3, 3]
