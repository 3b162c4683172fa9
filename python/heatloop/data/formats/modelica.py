"""Modelica's table files, and the results of Dymola and OpenModelica."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from heatloop.data.cells import Cells, check_rows
from heatloop.data.table import Table
from heatloop.errors import InputError

_MODELICA_TABLE = re.compile(r"^[ \t]*(?:double|float)\s+(\w+)\s*\(\s*(\d+)\s*,\s*(\d+)\s*\)", re.MULTILINE)


def is_table_file(content: str) -> bool:
    return content.startswith("#1") and bool(_MODELICA_TABLE.search(content))


def read_table_file(content: str) -> dict[str, Table]:
    _, *parts = _MODELICA_TABLE.split(re.sub(r"#.*", "", content))
    tables = {}
    for name, rows, width, body in zip(*(parts[n::4] for n in range(4)), strict=True):
        check_rows(int(rows))
        try:
            values = np.array(body.replace(",", " ").replace(";", " ").split(), float)
        except ValueError as error:
            raise InputError(f"table {name}: {error}.") from None
        if not 0 < len(values) == int(rows) * int(width):
            raise InputError(f"table {name} is declared as {rows} × {width}, but has {len(values)} numbers.")
        blank = [""] * int(width)
        understood = (f'Modelica table "{name}".', "There is no header, so columns go by number.")
        columns = list(values.reshape(-1, int(width)).T)
        tables[name] = Table(columns, blank, blank, understood, repeats_at_steps=True)
    return tables


def result_table(matrices: Mapping[str, Any]) -> Table:
    """From the matrices of a result file, whose text is in single characters."""
    transposed = "binTrans" in _strings(matrices["Aclass"])
    found = {name: matrix.T if transposed else matrix for name, matrix in matrices.items() if name[:2] != "__"}
    if "dataInfo" in found:
        names, columns = _strings(found["name"]), _trajectories(found)
    else:
        names, columns = _strings(found["names"]), list(found["data"].T)
    check_rows(len(columns[0]))
    descriptions = _strings(found.get("description", np.empty((0, 0)))) or [""] * len(names)
    # In "Temperature [K|degC]" the values are in the first unit, and the second is for display.
    stated = [re.search(r"\[([^\[\]|:]*)[^\[\]]*\]$", description) for description in descriptions]
    return Table(
        columns,
        names,
        [match[1] if match else "" for match in stated],
        ("Result of a Modelica simulation.",),
        repeats_at_steps=True,
        simulated=True,
        time=(0,),
    )


def _trajectories(matrices: Mapping[str, Any]) -> list[Cells]:
    """`dataInfo` gives each name's matrix and column. A negative column is an alias with the opposite sign."""
    varying = matrices["data_2"]
    columns = []
    for matrix, place in matrices["dataInfo"][:, :2].astype(int).tolist():
        values = (matrices[f"data_{matrix}"] if matrix else varying)[:, abs(place) - 1]
        if matrix == 1:  # Parameters are stored for the first and the last time alone.
            values = np.broadcast_to(np.sign(place) * values[0], len(varying))
        elif len(values) != len(varying):
            raise ValueError("its variables have times of their own")
        elif place < 0:
            values = -values
        columns.append(values)
    return [varying[:, 0], *columns[1:]]


def _strings(characters: Cells) -> list[str]:
    rows = ("".join(row).split("\0")[0].rstrip() for row in characters.tolist())
    return [row.encode("latin-1", "replace").decode(errors="replace") for row in rows]
