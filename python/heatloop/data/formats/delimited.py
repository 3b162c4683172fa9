"""Text files: their encoding, their separator and their cells."""

import codecs
import csv
import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from heatloop.data.cells import NUMBER, SAMPLE_ROWS, Cells, check_rows, is_value, mostly, text, texts
from heatloop.data.formats.blocks import Block, find_blocks
from heatloop.data.formats.day_tables import by_period, transposed_day
from heatloop.data.table import Table, find_table
from heatloop.errors import InputError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
_LEGACY_ENCODING = "Windows-1252"
# In order of preference: a comma or a space also occurs inside numbers and dates.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_USUAL_DECIMAL_MARK = {",": ".", " ": ".", ";": ","}


def decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, with plain line ends, and the name of its encoding."""
    stated = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), encoding)
    if stated is None and data[:2000].count(0) > len(data[:2000]) / 4:
        stated = "UTF-16-LE" if data[1:2000:2].count(0) > data[:2000:2].count(0) else "UTF-16-BE"
    try:
        content, name = data.decode(stated or "UTF-8"), stated or "UTF-8"
    except LookupError:
        raise InputError(f'"{stated}" is not an encoding. Write it like cp1250 or utf-8.') from None
    except UnicodeError:
        if stated:
            raise InputError(f"it is not {stated} text throughout. Check encoding, or export it again.") from None
        # Code pages agree on digits and separators, so a wrong guess can only garble a header.
        content, name = data.decode(_LEGACY_ENCODING, errors="replace"), _LEGACY_ENCODING
    content = content.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in content:
        raise InputError("it is not text, a workbook, Parquet or a MATLAB file. Export it as CSV.")
    if "\r" in content:
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return content, name


def read_delimited(content: str, encoding: str) -> dict[str, Table]:
    check_rows(content.count("\n"))
    if not content.strip():
        raise InputError("it is empty.")
    if re.match(r"\s*<[?!a-zA-Z]", content):
        raise InputError("it is HTML or XML, not a table. Save it as CSV or as an Excel workbook.")
    # A quote in a comment would swallow the rows after it.
    if "#" in content:
        content = re.sub(r'(?m)^#[^"\n]*"(?:[^"\n]*"[^"\n]*")*[^"\n]*$', "#", content)
    lines = _unwrapped(content.split("\n"))
    separator = _separator(lines[:SAMPLE_ROWS])

    def cells(row: int) -> list[str]:
        return [text(cell) for cell in _split([lines[row]], separator)[0]]

    if day := transposed_day(cells, len(lines)):
        tables = [day]
    else:
        has_digits = re.compile(rf"""(?:.*[{separator}])?[ "]*[-+]?\d""").match
        wordy = [n for n, line in enumerate(lines) if not has_digits(line)]
        tables = [by_period(_table(lines, block, separator)) for block in find_blocks(cells, wordy, len(lines))]
    guessed = encoding == _LEGACY_ENCODING
    dialect = f"Text in {encoding}{' (assumed)' * guessed}, separated by {_SEPARATORS[separator]}."
    return {
        f"table {number}" * (len(tables) > 1): replace(
            table,
            understood=(dialect, *table.understood),
            usual_mark=_USUAL_DECIMAL_MARK.get(separator),
            hint=table.hint + ' If the headers are garbled, set encoding, such as "cp1250".' * guessed,
        )
        for number, table in enumerate(tables, 1)
    }


def _unwrapped(lines: list[str]) -> list[str]:
    """A spreadsheet that did not know the separator saves each row as one cell, in quotes."""
    wrapped = re.compile(r'"((?:[^"]|"")*)"[;,]*').fullmatch
    top = [line for line in lines[:SAMPLE_ROWS] if line.strip()]
    if 2 * sum(bool(wrapped(line) and re.search(r"[,;\t|]", line.rstrip(";,"))) for line in top) <= len(top):
        return lines
    return [match[1].replace('""', '"') if (match := wrapped(line)) else line for line in lines]


def _table(lines: list[str], block: Block, separator: str) -> Table:
    own = lines[block.start : block.stop]
    widths = [len(row) for row in _split(own[:SAMPLE_ROWS], separator)]
    grid = _grid("\n".join(own), separator, max(widths) + 1, block.start)
    table, header = find_table(grid, block.start, block.titles)
    width = max(widths[table.first_row - block.start - 1 :], default=0) if header is None else widths[header]
    _check_widths(table, width, separator)
    return replace(table, columns=table.columns[:width], headers=table.headers[:width])


def _split(lines: list[str], separator: str) -> list[list[str]]:
    ended = (f"{line.strip(' ')}\n" for line in lines)
    try:
        return list(csv.reader(ended, delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"it cannot be split into cells: {error}.") from None


def _separator(lines: list[str]) -> str:
    rows = {separator: _split(lines, separator) for separator in _SEPARATORS}
    # The second count finds the separator of a file whose values are all missing or unreadable.
    for least in (2, 1):
        scores = {
            separator: sum(len(row) > 1 and sum(is_value(text(cell)) for cell in row[:20]) >= least for row in found)
            for separator, found in rows.items()
        }
        spaces = scores.pop(" ")
        best = max(scores.values())
        # A few title rows may have any separator in them.
        if spaces > 5 * best and not any(separator in line for separator in scores for line in lines[-3:]):
            return " "
        if best:
            return next(separator for separator, score in scores.items() if 2 * score > best)
    if spaces:
        return " "
    raise InputError("it has no rows with a time and a value, separated by commas, semicolons or tabs.")


def _grid(content: str, separator: str, width: int, rows_before: int) -> list[Cells]:
    # Given a first row of its own, pandas pads the short rows and refuses the long ones.
    ruler = separator.join("x" * width) + "\n"
    try:
        frame = pd.read_csv(
            io.BytesIO((ruler + content).encode(errors="replace")),
            sep=separator,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        if long := re.search(r"in line (\d+), saw", str(error)):
            raise _too_wide(rows_before + int(long[1]) - 1, separator) from None
        opened = re.search(r"starting at row (\d+)", str(error))
        cause = f"row {rows_before + int(opened[1])}: a quote is never closed." if opened else str(error)
        raise InputError(cause) from None
    return [frame[column].to_numpy()[1:] for column in frame]


def _check_widths(table: Table, width: int, separator: str) -> None:
    """A cell too many or too few moves values into the wrong column."""
    remark = np.zeros(len(table.columns[0]), bool)
    for column in table.columns[width:]:
        if (extra := np.flatnonzero(column != "")).size:
            remark[extra] = [cell.startswith("#") for cell in texts(table.columns[0][extra])]
            for row in extra[~remark[extra]]:
                if text(column[row]) and any(is_value(text(cells[row])) for cells in table.columns):
                    raise _too_wide(table.first_row + row, separator)
    if separator == " " and mostly(NUMBER, table.sample(width - 1)):
        for row in np.flatnonzero((table.columns[width - 1] == "") & (table.columns[0] != "")):
            if is_value(table.columns[0][row]):
                raise InputError(
                    f"row {table.first_row + row} has too few cells, and spaces do not show which is missing. "
                    "Write NaN in its place."
                )


def _too_wide(row: int, separator: str) -> InputError:
    advice = {
        ",": "If numbers have commas in them, put them in quotes or separate the columns with semicolons.",
        " ": "Separate the columns with commas, semicolons or tabs.",
    }
    return InputError(
        f"row {row} has more cells than the header. {advice.get(separator, 'Give every column a header.')}"
    )
