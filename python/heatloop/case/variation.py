"""Seeded random variation on top of a disturbance, so that repeats of a run differ as real weeks do."""

import zlib
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from heatloop.data.series import DAY, Series, merge_times

_MOST_VALUES = 100_000


def varied(
    series: Series, name: str, size: float, memory: float, seed: int, start: float, stop: float, step: float
) -> Series:
    """First-order noise that is held for a step. It runs both ways from `start`, so no other key shifts it."""
    step *= np.ceil((stop - start) / step / _MOST_VALUES)
    kept = np.exp(-step / memory)
    before = start - (series.times[0] if len(series.times) > 1 else start - 62 * DAY)
    counts = min(int(np.ceil(before / step)), _MOST_VALUES), int(min((stop + 7 * DAY - start) / step, 2 * _MOST_VALUES))
    randoms = (np.random.default_rng([seed, zlib.crc32(name.encode()), side]) for side in range(3))
    first = next(randoms).normal()
    back, on = (
        lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=count), zi=[kept * first])[0]
        for random, count in zip(randoms, counts, strict=True)
    )
    noise = Series(start + step * np.arange(-len(back), len(on) + 1), size * np.concatenate([back[::-1], [first], on]))
    end = min(series.end, noise.times[-1])
    times = merge_times(noise.times, series.times)
    times = times[(times >= start - before) & (times < end)]
    values = series.sample(times) + noise.sample(times)
    return replace(series, times=times, values=np.maximum(values, 0.0) if series.values.min() >= 0 else values, end=end)
