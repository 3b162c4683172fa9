"""The report of a validation."""

import json
from collections.abc import Iterator
from dataclasses import replace

from heatloop.reports import display, table
from heatloop.reports.appendix import reproduction
from heatloop.reports.names import Names
from heatloop.reports.page import Part, Table, write_page
from heatloop.reports.runs import period
from heatloop.reports.signal_panels import key_signals, overlay_panels
from heatloop.reports.table import Row
from heatloop.reports.time_plots import time_figures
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
    if not json.loads(plant.about["case"]).get("validation"):
        outcome = Headline("Thresholds", "None are set", "so judge by the figures below, or add [validation]")
    names = Names([model])
    errors = [replace(row, label=names(row.label), name=row.label) for row in error_rows(validation)]
    parts = [
        Part("The answer", [outcome], validation.failures),
        Part(
            "Under the same inputs",
            warnings=list(table.warnings([validation.replay], names)) if plant is replay else [],
            text="The plant minus the model, when the plant is given the inputs of the run on the model.",
            table=Table(list(ERRORS.values()), errors),
            plots=time_figures(overlay_panels([model, replay], sides, list(validation.errors)[:20])),
        ),
    ]
    if plant is not replay:
        comparison, warnings = Table(sides, list(table.rows(closed, names))), list(table.warnings(closed, names))
        figures = time_figures(overlay_panels([model, plant], sides, key_signals([model, plant])))
        parts.append(Part("Under the same controller", warnings=warnings, table=comparison, plots=figures))
    write_page(
        validation.report, f"{model.about['title']}: validation", period(plant), [*parts, reproduction(closed[1:])]
    )
