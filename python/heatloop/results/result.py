"""A run's result, as programs see it."""

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from heatloop.data.series import Array
from heatloop.results.record import Record
from heatloop.results.summary import Summary, summarise

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


class Result:
    """The record of one run. `run`, `plan`, `compare` and `load_result` give it."""

    def __init__(self, record: Record, path: Path) -> None:
        self._record = record
        self.path = path
        """The HDF5 file."""

    @cached_property
    def summary(self) -> Summary:
        """Cost, energy, violations and solver health."""
        return summarise(self._record, str(self.path))

    @property
    def time(self) -> Array:
        """Seconds on the case's time axis."""
        return self._record.time

    @property
    def signals(self) -> Mapping[str, Array]:
        """Every input and output in SI, with a value for each time. An input's holds from that time on."""
        return {name: signal.values for name, signal in self._record.signals.items()}

    def to_dataframe(self, *, dates: bool = False, si: bool = True) -> "pd.DataFrame":
        """The signals by seconds, or by `dates`. Without `si` they are in the report's units, such as °C and MW.

        `attrs["units"]` has the units.
        """
        from heatloop.reports import notebook

        return notebook.signals_of(self._record, dates=dates, si=si)

    def predictions(self, *, dates: bool = False, si: bool = True) -> "pd.DataFrame":
        """What NMPC expected, indexed by the time of the decision and the time expected for. As in `to_dataframe`."""
        from heatloop.reports import notebook

        return notebook.predictions_of(self._record, dates=dates, si=si)

    def plot(self) -> "Figure":
        """The report's main chart, as a Plotly figure. A notebook shows it; elsewhere, call its `show()`."""
        from heatloop.reports import notebook

        return notebook.figure_of(self)

    def _repr_html_(self) -> str:
        from heatloop.reports import notebook

        return notebook.html_of(self)

    def __repr__(self) -> str:
        return f"<Result of {self._record.about['controller']} in {self.path}>"


def load_result(path: str | PathLike[str]) -> Result:
    """Open a result.h5, or the folder that holds one."""
    file = Path(path) / "result.h5" if Path(path).is_dir() else Path(path)
    return Result(Record.load(file), file)


def record_of(result: Result) -> Record:
    """For HeatLoop's own use: the record is not part of the public interface."""
    return result._record
