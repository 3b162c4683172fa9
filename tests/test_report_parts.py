"""The report's words, months and diagram."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest

from heatloop.compiler.outline import Connection, Outline, outline_json
from heatloop.reports.graph import Edge, Node, picture
from heatloop.reports.long_runs import duration_curve, monthly_totals
from heatloop.reports.names import Names
from records import HOUR, record, signal


def names_of(**descriptions):
    signals = {key.replace("1", "[1]").replace("2", "[2]"): signal([0], "output", d) for key, d in descriptions.items()}
    return Names([record(signals)])


def test_every_signal_gets_words_of_its_own():
    names = names_of(a="Heat", b="Heat", c="", d1="Heat dumped", d2="Heat dumped", e1="", e2="", f="Of the pump")
    labels = ["Heat (a)", "Heat (b)", "c", "Heat dumped 2", "Heat dumped", "e[1]", "Power of the pump"]
    assert list(map(names, ["a", "b", "c", "d[2]", "d", "e[1]", "f"])) == labels
    each = names_of(Q1="Heat from each source", Q2="Heat from each source")
    assert (each("Q[2]"), each("Q")) == ("Heat from source 2", "Heat from each source, all together")


def test_a_notice_gains_descriptions_but_its_keys_and_plain_words_stay():
    names = names_of(Q_gas="Gas burnt", load="Demand")
    assert names.within("Q_gas follows the load. Raise Q_gas, or set controls.Q_gas.max or Q_gas = 1.") == (
        "Gas burnt (Q_gas) follows the load. Raise gas burnt (Q_gas), or set controls.Q_gas.max or Q_gas = 1."
    )


def test_months_are_those_of_the_case_s_clock_and_a_part_of_one_says_so():
    megawatt = signal(np.full(24 * (14 + 31 + 30) - 1, 1e6), "control")
    dates = {"origin": "2025-02-15T00:00:00+01:00", "timezone": "Europe/Oslo"}
    months = monthly_totals(record({"Q[1]": megawatt, "Q[2]": megawatt}, {"Q[1]": 10}, **dates))
    hours = np.array([14 * 24, 31 * 24 - 1, 30 * 24])
    assert months.labels == ["Feb 2025 (14 d)", "Mar 2025", "Apr 2025"]
    assert (months.energy_MWh["Q"], months.cost) == (pytest.approx(2 * hours), pytest.approx(10 * hours))
    assert monthly_totals(record({"Q": megawatt})).labels == ["Days 1–30", "Days 31–60", "Days 61–75"]


def test_a_duration_curve_weighs_each_power_by_its_time():
    hours, power = duration_curve(np.array([1.0, 5.0, 3.0]), HOUR * np.array([4.0, 1.0, 2.0]))
    assert (hours.tolist(), power.tolist()) == ([0, 1, 3, 7], [5, 5, 3, 1])


def outline(text, **parameters):
    Path("Site.mo").write_text(text)
    found = outline_json("Site", [Path("Site.mo")], parameters)
    return found and Outline.from_json(found)


def test_the_outline_has_arrays_directions_and_inputs_but_not_what_a_parameter_leaves_out():
    found = outline(
        """model Site "A site"
          import HeatLoop.Components.*;
          parameter Integer n = 2;
          parameter Boolean has_sun = false;
          input Real Q(unit="W"), q(unit="m3/s");
          MixedTank tank(n_circuits=n) "Store";
          Pump pump[n];
          Heater boiler[n](each Q_flow=Q);
          HeatSource sun if has_sun;
        equation
          connect(sun.heatPort, tank.heatPort);
          for i in 1:n loop
            pump[i].V_flow = q;
            connect(pump[i].inlet, tank.outlet[i]);
            connect(pump[i].outlet, boiler[i].inlet);
          end for;
          if has_sun then connect(pump.outlet, tank.inlet); else connect(boiler.outlet, tank.inlet); end if;
        end Site;""",
        n=3,
    )
    blocks = [("tank", "Store", 1, []), ("pump", "", 3, ["q"]), ("boiler", "", 3, ["Q"])]
    assert [(block.name, block.description, block.count, block.inputs) for block in found.blocks] == blocks
    loop = itertools.pairwise(["tank", "pump", "boiler", "tank"])
    assert found.connections == [Connection(first, second, "fluid", True) for first, second in loop]


def test_a_class_from_a_library_that_is_not_there_is_outlined_as_written_and_one_that_cannot_be_read_is_not():
    found = outline('model Site Other.Tank a "Store"; Other.Pump b; equation connect(a.port, b.port); end Site;')
    assert [(block.kind, block.description) for block in found.blocks] == [("Tank", "Store"), ("Pump", "")]
    assert found.connections == [Connection("a", "b", "other", False)]
    assert outline("model Site no Modelica at all") == ""


@pytest.mark.parametrize("count", [2, 7, 30])
def test_no_two_boxes_of_a_diagram_overlap_and_all_lie_inside_it(count):
    random = np.random.default_rng(count)
    nodes = {str(i): Node("A word " * random.integers(1, 9), f"name{i}") for i in range(count)}
    edges = [Edge(str(i), str(max(i - random.integers(1, 4), 0)), "red") for i in (*range(1, count), count - 1)]
    svg = picture(nodes, edges)
    boxes = re.findall(r'translate\(([\d.]+),([\d.]+)\)" stroke[^>]*>\s*<rect[^>]*width="(.*?)" height="(.*?)"', svg)
    centres, sizes = np.hsplit(np.array(boxes, dtype=float), 2)
    whole = np.array(re.search(r'viewBox="0 0 (\S+) (\S+)"', svg).groups(), dtype=float)
    assert len(boxes) == count and (centres > sizes / 2).all() and (centres + sizes / 2 < whole).all()
    for i, k in itertools.combinations(range(count), 2):
        assert (np.abs(centres[i] - centres[k]) > (sizes[i] + sizes[k]) / 2).any()
