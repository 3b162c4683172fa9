"""The report of a validation."""

from collections.abc import Iterator

from heatloop.reports import display, plots, table
from heatloop.reports.page import Part, Table, write_page
from heatloop.reports.runs import period, reproduction
from heatloop.reports.table import Row
from heatloop.reports.verdict import Headline
from heatloop.results.result import record_of
from heatloop.studies.validate.findings import Validation

ERRORS = {"mean": "Mean", "rms": "RMS", "max": "Greatest"}


def error_rows(validation: Validation) -> Iterator[Row]:
    for name, errors in validation.errors.items():
        shown = display.shown(record_of(validation.model), name)
        yield Row(name, shown.difference_label, display.column(errors[key] / shown.unit.factor for key in ERRORS))


def write_validation(validation: Validation) -> None:
    model, replay, plant = (record_of(result) for result in (validation.model, validation.replay, validation.plant))
    sides, closed = ["model", "plant"], [validation.model, validation.plant]
    outcome = Headline("Thresholds exceeded", str(len(validation.failures) or "None"), is_bad=bool(validation.failures))
    parts = [
        Part("The answer", [outcome], validation.failures),
        Part(
            "Under the same inputs",
            text="The plant minus the model, when the plant is given the inputs of the run on the model.",
            table=Table(list(ERRORS.values()), list(error_rows(validation))),
            plots=[plots.overlay_figure([model, replay], sides, list(validation.errors)[:20])],
        ),
    ]
    if plant is not replay:
        comparison = Table(sides, list(table.rows(closed)))
        figure = plots.overlay_figure([model, plant], sides)
        parts.append(
            Part("Under the same controller", warnings=list(table.warnings(closed)), table=comparison, plots=[figure])
        )
    write_page(
        validation.report, f"{model.about['title']}: validation", period(plant), [*parts, reproduction(closed[1:])]
    )
