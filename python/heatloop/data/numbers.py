"""Numbers with a decimal point or comma, and with or without groups of thousands."""

import re
from collections.abc import Callable

import numpy as np

from heatloop.data.cells import CellError, Cells, texts
from heatloop.data.series import Array

_OTHER_MARK = {".": ",", ",": "."}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SIGNS = str.maketrans("−–\u2019", "--'") | _FULL_WIDTH
_BOOKKEEPING_MINUS = re.compile(r"^(?:\(([\d.,' ]+)\)|([\d.,' ]*\d)-)$", re.MULTILINE)
_MISSING = re.compile(r"^(?:[^\d\n]*|#.*)$", re.MULTILINE)
_AMBIGUOUS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}$"
"""1.234 is a little over one, or over a thousand."""


def _number_pattern(mark: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{_OTHER_MARK[mark]} ']\d{{3}})+)"
    return rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?$"


def _as_lines(cells: Cells) -> str:
    lines = "\n".join(texts(cells)).translate(_SIGNS)
    return _BOOKKEEPING_MINUS.sub(r"-\1\2", lines) if "(" in lines or "-\n" in f"{lines}\n" else lines


def _proven_marks(lines: str) -> set[str]:
    return {
        mark
        for mark in ".,"
        if (mark in lines or re.search(rf"[{_OTHER_MARK[mark]}]\d{{3}}[{_OTHER_MARK[mark]}]", lines))
        and re.search(rf"^(?=.*[.,])(?!{_AMBIGUOUS}){_number_pattern(mark)}", lines, re.MULTILINE)
    }


def _is_text(cells: Cells) -> Cells:
    return np.fromiter((isinstance(cell, str) for cell in cells.tolist()), bool, len(cells))


def decimal_marks(cells: Cells) -> set[str]:
    """The decimal marks that some cell proves to be in use."""
    return _proven_marks(_as_lines(cells[_is_text(cells)])) if cells.dtype == object else set()


def parse_numbers(cells: Cells, mark: str | None, usual: Callable[[str], str | None]) -> Array:
    """NaN where a cell has no digits. If no cell proves the decimal mark, `usual` is asked with the one seen."""
    if cells.dtype != object:
        values = cells.astype(float)
    else:
        written = _is_text(cells)
        values = np.where(written, np.nan, cells).astype(float)
        if written.any():
            values[written] = _parse(_MISSING.sub("nan", _as_lines(cells[written])), mark, usual, written)
    return np.where(np.isfinite(values), values, np.nan)


def _parse(lines: str, mark: str | None, usual: Callable[[str], str | None], written: Cells) -> Array:
    def fault(match: re.Match[str], cause: str) -> CellError:
        return CellError(f'"{match[0]}" {cause}', np.flatnonzero(written)[lines.count("\n", 0, match.start())])

    if mark is None and (proven := _proven_marks(lines)):
        mark = max(proven, key=lines.count)
    if mark is None and (doubtful := re.search(f"^{_AMBIGUOUS}", lines, re.MULTILINE)):
        seen = doubtful[0][-4]
        if (mark := usual(seen)) is None:
            raise fault(
                doubtful,
                f'can be read in two ways. Set decimal = "{seen}" if it has three decimals, '
                f'or decimal = "{_OTHER_MARK[seen]}" if it is {doubtful[0].replace(seen, "")}.',
            )
    mark = mark or "."
    if wrong := re.search(rf"^(?!nan$|{_number_pattern(mark)}).+", lines, re.MULTILINE):
        if re.match(_number_pattern(_OTHER_MARK[mark]), wrong[0]):
            raise fault(wrong, f'does not go with decimal = "{mark}". Use one decimal mark in the column.')
        raise fault(wrong, "is not a number. Correct it, or leave the cell empty.")
    for group in (_OTHER_MARK[mark], " ", "'"):
        lines = lines.replace(group, "")
    return np.array(lines.replace(mark, ".").split("\n"), float)
