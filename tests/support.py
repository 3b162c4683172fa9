"""Write a case, and call the command line."""

import json
from pathlib import Path

from typer.testing import CliRunner

import heatloop
from heatloop.cli import app

HOUR = 3600.0
ZERO = 273.15

STORE = """
model Store
  parameter Real E_start(unit="J") = 0;
  input Real buy(unit="W", min=0, max=1e6);
  input Real load(unit="W");
  output Real E(unit="J", start=E_start, fixed=true, nominal=3.6e9);
equation
  der(E) = buy - load;
end Store;
"""

STORE_CASE = """
[time]
duration = "4 h"
step = "1 h"
[model]
name = "Store"
sources = ["Store.mo"]
[disturbances]
load = "400 kW"
[controls]
buy = {}
[limits]
E = { min = "0 MWh", max = "1 MWh" }
[costs]
buy = { price = { file = "prices.csv", column = "price", unit = "EUR/MWh" } }
[controllers.nmpc]
type = "nmpc"
horizon = "4 h"
forecast = "perfect"
"""


def write_series(path, step=HOUR, **columns):
    rows = [",".join(map(str, [i * step, *row])) for i, row in enumerate(zip(*columns.values(), strict=True))]
    Path(path).write_text("\n".join([",".join(["time", *columns]), *rows]) + "\n")


def store_case(changes=None, prices=(10, 50, 20, 80, 1, 1, 1, 1)):
    """A lossless 1 MWh store that can buy 1 MW and serves 400 kW, in case.toml."""
    Path("Store.mo").write_text(STORE)
    write_series("prices.csv", price=prices)
    return write_case(STORE_CASE, changes)


def write_case(text, changes=None):
    Path("case.toml").write_text(text)
    return heatloop.load_case("case.toml").with_values(changes or {})


def example(name, changes=None):
    return heatloop.load_case(name).with_values(changes or {})


def cli(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def cli_json(*arguments, status=0):
    done = cli(*arguments, "--json")
    assert done.exit_code == status, done.output
    return json.loads(done.stdout)


def refusal(*arguments):
    """The message of a command that must end with the status for bad input."""
    done = cli(*arguments)
    assert (done.exit_code, done.stdout) == (2, ""), done.output
    return done.stderr


def worst_excess(result, name, low=-float("inf"), high=float("inf")):
    values = result.signals[name]
    return max((low - values).max(), (values - high).max())
