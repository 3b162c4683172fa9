"""Search the sizes, and then split the gain between the investment and the control."""

from contextlib import closing
from functools import partial
from pathlib import Path

from heatloop import interrupts
from heatloop.case.setup import Setup
from heatloop.controllers.choice import strategy_for
from heatloop.errors import HeatLoopError
from heatloop.executor import Executor
from heatloop.reports.foresight import forecast_of, is_perfect
from heatloop.results.result import Result
from heatloop.studies.batch import run_batch
from heatloop.studies.execution import REPORT, Folder, Progress, folder_for, plan_for, set_aside, set_up
from heatloop.studies.loading import Case, CaseLike, as_case, settings_of
from heatloop.studies.size import caveats
from heatloop.studies.size.findings import Sizing, Split
from heatloop.studies.size.investment import Investment, Sizes, investment_of
from heatloop.studies.size.report import write_sizing
from heatloop.studies.size.runs import Runs, Way
from heatloop.studies.size.search import Search

_DEFAULT_RULES = "merit-order"


def size(
    case: CaseLike,
    *,
    plan: bool = False,
    controller: str | None = None,
    output: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Sizing:
    """Find the values of the parameters under `[investment]` that have the best net present value.

    Each size is run under `controller` (default: the case's first), or with `plan`, planned with perfect foresight.
    The report and the runs go to `output` (default: runs/CASE/size), and runs that are there already are not made
    again. `workers` and `scheduler` are as in `sweep`.
    """
    return sized(case, plan, controller, output, workers, scheduler, progress)[0]


@interrupts.remembered()
def sized(
    case: CaseLike, plan: bool, controller: str | None, output: Folder, workers: int | None, scheduler: str | None,
    progress: Progress | None,
) -> tuple[Sizing, Investment]:  # fmt: skip
    case = as_case(case)
    setup, folder = set_up(case), folder_for(case, output, "size")
    investment = investment_of(setup, settings_of(case).investment)
    case, way, rules, predictive = _ways(case, setup, controller, plan)
    with Executor(workers, scheduler) as executor:
        batch = partial(run_batch, folder=folder / "points", executor=executor, progress=progress)
        found, chosen = _searched(Runs(case, setup.problem, investment, way, batch), rules, predictive, folder / REPORT)
    set_aside(found.report)
    write_sizing(found, investment, chosen)
    return found, investment


def _searched(runs: Runs, rules: Way | None, predictive: Way | None, report: Path) -> tuple[Sizing, Result]:
    """With the run at the best sizes."""
    investment, way = runs.investment, runs.way
    search = Search(investment.options, runs.worths)
    search.run()
    points = runs.points()
    if not (eligible := [point for point in points if point.holds_limits]):
        least = min((point for point in points if not point.error), key=lambda point: point.violation_hours or 0.0)
        raise HeatLoopError(
            f"every size breaks a limit, so none can be recommended. At best, with {investment.label(least.values)}, "
            f"that is for {least.violation_hours:.3g} h: see {least.result}. "
            "Give the controller a margin or a shorter step."
        )
    best = max(eligible, key=lambda point: point.npv or 0.0)
    (chosen,) = runs.results([(way, best.values)])
    assert isinstance(chosen, Result)
    split, remarks = _split(runs, rules, predictive, best.values, chosen) if rules else (None, [])
    notices = [
        *caveats.of_the_search(runs, points, best, chosen.summary.currency or "", is_sure=search.is_sure),
        *_foresight(chosen, *(runs.results([(predictive, best.values)]) if split and predictive else ())),
        *caveats.of_a_run(f"{chosen.summary.controller}, {investment.label(best.values)}", chosen, chosen),
        *remarks,
    ]
    figures = best.npv or 0.0, best.payback_years, best.irr, chosen.summary.currency or "", chosen.summary.controller
    return Sizing(best.values, *figures, points, split, notices, report), chosen


def _ways(case: Case, setup: Setup, controller: str | None, plan: bool) -> tuple[Case, Way, Way | None, Way | None]:
    """The one that is asked for, today's rules, and predictive control. A case without rules gets the merit order."""
    with closing((plan_for if plan else strategy_for)(setup, controller)) as chosen:
        way = (controller, True) if plan else (chosen.name, False)
        kinds = {"predictive" if plan else chosen.kind: way}
    for name in setup.settings.controllers:
        with closing(strategy_for(setup, name)) as other:
            kinds.setdefault(other.kind, (name, False))
    if "conventional" not in kinds and setup.model and setup.problem.limits and setup.problem.controls:
        case = case.with_values({f"controllers.{_DEFAULT_RULES}": {"type": _DEFAULT_RULES}})
        kinds["conventional"] = _DEFAULT_RULES, False
    return case, way, kinds.get("conventional"), kinds.get("predictive")


def _split(
    runs: Runs, rules: Way, predictive: Way | None, best: Sizes, chosen: Result
) -> tuple[Split | None, list[str]]:
    """With what must be said of its runs, besides the `chosen` one."""
    investment, remarks, results = runs.investment, list[str](), []
    wanted = [(rules, investment.today), (rules, best), *([(predictive, best)] if predictive else [])]
    for (way, sizes), result in zip(wanted, runs.results(wanted), strict=True):
        if isinstance(result, HeatLoopError):
            return None, [f"The gain cannot be split, since a run under {way[0]} failed: {result}"]
        results.append(result)
        if (way, sizes) != (runs.way, best):
            label = f"{result.summary.controller}, {investment.label(sizes)}"
            remarks += caveats.of_a_run(label, result, chosen)
    before, after, *controlled = map(runs.yearly_cost, results)
    names = results[0].summary.controller, results[2].summary.controller if controlled else None
    (today,) = runs.results([(runs.way, investment.today)])
    alone = before - runs.yearly_cost(today) if runs.way == predictive and isinstance(today, Result) else None
    split = Split(*names, before, before - after, after - controlled[0] if controlled else None, alone)
    return split, list(dict.fromkeys(remarks))


def _foresight(*results: Result | HeatLoopError) -> list[str]:
    told = {}
    for result in (result for result in results if isinstance(result, Result) and result.summary.forecast):
        name = result.summary.controller
        told[name] = (
            f"Under {name}, the loads were known ahead without error, so its saving is an upper bound."
            if is_perfect(result)
            else f"The forecast of {name}: {forecast_of(result)}."
        )
    return list(told.values())
