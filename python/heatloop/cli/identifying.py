"""The command that fits a model to a record."""

import dataclasses

from heatloop.cli.app import CaseArgument, Changes, Json, Output, app, opened
from heatloop.cli.console import command


@app.command()
def identify(case: CaseArgument, output: Output = None, changes: Changes = None, as_json: Json = False) -> None:
    """Fit a model's parameters to a measured record."""
    with command(as_json) as console:
        from heatloop.results.fit_report import misfit_table, parameter_table, trend_table
        from heatloop.studies import identifying

        result = identifying.identify(opened(case, changes), output=output, progress=console.progress)
        console.document = dataclasses.asdict(result)
        for table in (parameter_table(result), misfit_table(result), trend_table(result)):
            console.table(["", "", *table.heads], ([row.label, row.unit, *row.cells] for row in table.rows), 2)
        values = result.report.with_name(identifying.VALUES)
        console.lines += [*result.warnings, f"Values: {values}", f"Report: {result.report}"]
        console.status = int(not result.converged)
