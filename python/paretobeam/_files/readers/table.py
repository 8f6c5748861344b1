"""A channel matrix from a text table, with or without titles, a header and an index column.

A line or column is left out only if it cannot be data. Where it could be either, the reader stops.
"""

import cmath
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ..._errors import InputError
from .ambiguities import check_columns, check_ending, check_marks
from .cells import Line, decode, is_complex, is_label, is_whole, parse_number, split_lines
from .headings import (
    all_paired,
    check_summaries,
    check_unfitting,
    commented_header,
    doubt_columns,
    doubt_last_row,
    last_header,
    names_parts,
    names_users,
)
from .parts import Pair, pair_up

_INDEX_NAME = re.compile(
    r"|index|idx|id|no\.?|#|k|row|(user|ue|ms|rx)s?[ _]?(id|index)?|unnamed: 0"
)


class Table(NamedTuple):
    values: Array
    blocks: int
    """How many matrices of equal size the empty rows leave; 1 unless each has several rows."""
    doubt: str | None
    users_across: bool
    """Whether the header names a user in each column."""


def read_table(data: bytes) -> Table:
    text = decode(data)
    lines, separator, comments = split_lines(text)
    width = len(lines[-1].cells)
    skipped = 0
    while skipped < len(lines) - 1 and _is_title(lines[skipped].cells, width):
        skipped += 1
    header, rows = last_header(lines[:skipped]), lines[skipped:]
    if len(rows) > 1 and _is_numbered_header(rows[0], rows[1:]):
        header, rows = rows[0], rows[1:]
    if header and len(header.cells) not in (width, width - 1):
        check_unfitting(header, width)
        header = None
    if header is None or not pair_up(header.cells):
        header = commented_header(comments, rows[0]) or header
    if header and len(header.cells) > 1:
        _check_names(header)
    check_summaries(header, rows)
    for number, _ in comments:
        if rows[0].number < number < rows[-1].number:
            raise InputError(
                f"line {number}: a comment between the rows suggests several matrices; "
                "remove it if they are one, or save a batch as .npy or .mat"
            )
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise InputError(
                f"line {row.number} has {len(row.cells)} entries, "
                f"but line {rows[0].number} has {len(rows[0].cells)}"
            )
    labels = []
    if width > 1 and _has_index(header, rows):
        labels = [row.cells[0] for row in rows]
        rows = [Line(row.number, row.cells[1:]) for row in rows]
    values = np.array([[_value(row.number, cell) for cell in row.cells] for row in rows])
    check_columns(rows)
    check_marks(rows, separator)
    check_ending(rows, text)
    names = header.cells[-values.shape[1] :] if header else []
    names = names if len(names) == values.shape[1] else []
    doubt = doubt_last_row(rows[-1].number, labels, values) or doubt_columns(names, rows)
    table = Table(values, _blocks(rows), doubt, names_users(names))
    if any(is_complex(cell) for row in rows for cell in row.cells):
        return table
    if header and (pairs := all_paired(header.number, names)):
        return table._replace(values=_join(values.real.T, pairs).T)
    if pairs := all_paired(rows[0].number, labels):
        return table._replace(values=_join(values.real, pairs), blocks=1, doubt=None)
    return table._replace(values=values.real)


def _join(rows: Array, pairs: list[Pair]) -> Array:
    return np.array([pair.join(rows[pair.first], rows[pair.second]) for pair in pairs])


def _blocks(rows: list[Line]) -> int:
    starts = np.flatnonzero(np.diff([row.number for row in rows], prepend=-1) > 1)
    sizes = set(np.diff(starts, append=len(rows)))
    return len(starts) if len(sizes) == 1 and sizes != {1} else 1


def _value(line: int, cell: str) -> complex:
    value = parse_number(cell)
    if value is None or not cmath.isfinite(value):
        found = (
            f"{cell[:40]!r} is not a finite number such as 1.5-2i" if cell else "an entry is empty"
        )
        raise InputError(f"line {line}: {found}")
    return value


def _is_title(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell not in ("", "=")]
    if all(map(is_label, filled)) or names_parts(filled):
        return True
    if len(cells) == 1:
        return width > 1 and parse_number(cells[0]) is None
    numbers = [cell for cell in filled if parse_number(cell) is not None]
    prose = 2 * sum(map(is_label, filled)) >= len(filled) and not any(map(is_complex, numbers))
    return prose and len(cells) != width


def _counts_from(first: int, cells: list[str]) -> bool:
    return cells == [str(first + i) for i in range(len(cells))]


def _numbering(line: int, what: str, candidate: list[str], rest: Iterable[str]) -> bool:
    """Whether 0, 1, 2, ... with nothing else to mark it numbers the rest, or is data itself."""
    others = list(rest)
    if _counts_from(0, candidate) and all(cell.endswith(("j", "j)")) for cell in others):
        return True  # pandas, which writes every complex number with its j
    could_be = _counts_from(0, candidate) or (
        _counts_from(1, candidate) and all(map(is_complex, others))
    )
    if could_be and (len(candidate) > 1 or (candidate == ["0"] and all("." in c for c in others))):
        raise InputError(
            f"line {line}: {', '.join(candidate[:3])} could be {what} or data; "
            f"remove it, or write {candidate[0]}.0 if it is data"
        )
    return False


def _is_numbered_header(first: Line, rows: list[Line]) -> bool:
    width, (corner, *names) = len(rows[0].cells), first.cells
    index = [row.cells[0] for row in rows]
    indexed = all(map(is_whole, index)) or all(map(is_label, index))
    counted = _counts_from(0, names) or _counts_from(1, names)
    named = _INDEX_NAME.fullmatch(corner.lower())
    if len(first.cells) == width and names and counted and named:
        return True
    if len(first.cells) == width - 1:
        return indexed and _counts_from(0, first.cells)
    cells = (cell for row in rows for cell in row.cells)
    return len(first.cells) == width and _numbering(first.number, "a header", first.cells, cells)


def _has_index(header: Line | None, rows: list[Line]) -> bool:
    column = [row.cells[0] for row in rows]
    if all(map(is_label, column)) or names_parts(column):
        return True
    if header and len(header.cells) == len(rows[0].cells):
        if _INDEX_NAME.fullmatch(header.cells[0].lower()):
            _check_index(header, column)
            return True
    elif header and (_counts_from(0, column) or _counts_from(1, column)):
        if all(map(is_whole, header.cells)):
            return True
        if len(header.cells) > 1:
            raise InputError(
                f"line {header.number} has one name fewer than there are columns, so the first "
                "could be an index or data; give it a name such as user, or remove the line"
            )
    rest = (cell for row in rows for cell in row.cells[1:])
    return _numbering(rows[0].number, "an index column", column, rest)


def _check_index(header: Line, column: list[str]) -> None:
    numbers = {parse_number(cell) for cell in column}
    whole = all(x is not None and x.imag == 0 and x.real.is_integer() for x in numbers)
    if len(numbers) < len(column) or not whole:
        raise InputError(
            f"line {header.number} marks the first column as an index, but that does not give each "
            "row its own whole number; the table needs one row per user"
        )


def _check_names(header: Line) -> None:
    for place, name in enumerate(header.cells):
        if place and name and _INDEX_NAME.fullmatch(name.lower()):
            raise InputError(f"line {header.number}: the index column {name!r} must come first")
