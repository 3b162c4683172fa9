"""A case and a result as they were stored in each released format. These files never change."""

from pathlib import Path

import pytest

import heatloop
from support import cli_json

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.mark.parametrize(
    ("command", "hours"), [(("run", FORMAT_1 / "case.toml"), 3.996), (("inspect", FORMAT_1 / "result.h5"), 3)]
)
def test_format_1_gives_the_figures_worked_out_by_hand(command, hours):
    """It buys 1 MW for four hours at 10, 50, 20 and 80, and ends 0.4 MWh short, which is worth 30.

    It is short by more than a thousandth of that after 0.004 h. The stored result knows only its hourly rows.
    """
    summary = cli_json(*command)
    assert (summary["cost"], summary["cost_corrected"]) == pytest.approx((160, 172), abs=0.01)
    assert summary["violation_hours"] == pytest.approx({"E": hours}, abs=1e-5)


def test_a_format_1_result_draws_its_report():
    assert "E was below its minimum" in Path(cli_json("report", FORMAT_1 / "result.h5", "-o", ".")["report"]).read_text(
        encoding="utf-8"
    )
    assert heatloop.load_result(FORMAT_1).signals.keys() == {"buy", "load", "E"}
