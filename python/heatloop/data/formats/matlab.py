"""The numeric arrays of a MATLAB file."""

import io
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from heatloop.data.cells import Cells, check_rows
from heatloop.data.formats.modelica import result_table
from heatloop.data.table import Table
from heatloop.errors import InputError


def read_matlab(data: bytes) -> dict[str, Table]:
    """Vectors of one length make a table."""
    import h5py
    import scipy.io

    is_result = b"Aclass" in data[:40]
    try:
        if is_result:
            return {"": result_table(scipy.io.loadmat(io.BytesIO(data), chars_as_strings=False))}
        if data.startswith(b"MATLAB 7.3"):
            with h5py.File(io.BytesIO(data)) as file:
                vectors = list(_vectors(file, ""))
        else:
            vectors = list(_vectors(scipy.io.loadmat(io.BytesIO(data), simplify_cells=True), ""))
    except Exception as error:  # SciPy raises whatever the damage leads to.
        kind = "the result of a Modelica simulation" if is_result else "a MATLAB file"
        raise InputError(f"it cannot be read as {kind} ({error}).") from None
    by_length: dict[int, dict[str, Cells]] = defaultdict(dict)
    for name, vector in vectors:
        check_rows(len(vector))
        by_length[len(vector)][name] = vector
    tables = {
        f"{length} rows": Table(
            list(found.values()),
            list(found),
            [""] * len(found),
            (f"MATLAB file, with {len(found)} vectors of {length} rows.",),
        )
        for length, found in sorted(by_length.items(), reverse=True)
        if len(found) > 1
    }
    if not tables:
        raise InputError("it has no two vectors of one length. Save times and values as plain numeric arrays.")
    return tables


def _vectors(node: Any, name: str) -> Iterator[tuple[str, Cells]]:
    """A struct's field is `log.T`, and a matrix's column `data[2]`."""
    if isinstance(node, Mapping):
        for key, child in node.items():
            if not key.startswith(("__", "#")):
                yield from _vectors(child, f"{name}.{key}".lstrip("."))
    elif (array := np.squeeze(np.asarray(node if hasattr(node, "dtype") else 0))).dtype.kind in "fiub":
        if array.ndim == 1 and len(array) > 1:
            yield name, array
        elif array.ndim == 2 and array.size:
            # Time runs along the longer side, whichever way the matrix was saved.
            columns = array.T if array.shape[0] >= array.shape[1] else array
            yield from ((f"{name}[{n}]", column) for n, column in enumerate(columns, 1))
