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
from .cells import Line, decode, parse_number, split_lines
from .parts import Pair, names_a_part, pair_up

_INDEX_NAME = re.compile(
    r"|index|idx|id|no\.?|#|k|row|(user|ue|ms|rx)s?[ _]?(id|index)?|unnamed: 0"
)
_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totale?s?|sums?|summe|suma|soma|gesamt|mean|average|avg|median|std"
    r"|合计|总计|合計|總計|합계|итого|всего|сумма)\W*"
)
# A letter first, or three in a row. Names in a legacy code page decode to anything but ASCII, but
# so does a dash before a number.
_LABEL = re.compile(r"[^\W\d]|.*[^\W\d]{3}|(?!.\d*[.,ij+-]\d*[\d.,eij+-]*$)(?!\d)[^\x00-\x7f]")
_USER_NAME = re.compile(r"(?<![a-z])(user|ue)[ _]?[0-9]", re.IGNORECASE)
_MISSING = re.compile(r"#.*|n/?a|null|none|true|false")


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
    header, rows = _header(lines[:skipped]), lines[skipped:]
    if len(rows) > 1 and _is_numbered_header(rows[0], rows[1:]):
        header, rows = rows[0], rows[1:]
    if header and len(header.cells) not in (width, width - 1):
        _check_unfitting(header, width)
        header = None
    if header is None or not pair_up(header.cells):
        header = _commented_header(comments, rows[0]) or header
    if header and len(header.cells) > 1:
        _check_names(header)
    _check_summaries(header, rows)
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
    _check_columns(rows)
    _check_marks(rows, separator)
    _check_ending(rows, text)
    names = header.cells[-values.shape[1] :] if header else []
    names = names if len(names) == values.shape[1] else []
    doubt = _doubt_last_row(rows[-1].number, labels, values) or _doubt_columns(names, rows)
    table = Table(values, _blocks(rows), doubt, bool(names) and all(map(_USER_NAME.search, names)))
    if any(_is_complex(cell) for row in rows for cell in row.cells):
        return table
    if header and (pairs := _all_paired(header.number, names)):
        return table._replace(values=_join(values.real.T, pairs).T)
    if pairs := _all_paired(rows[0].number, labels):
        return table._replace(values=_join(values.real, pairs), blocks=1, doubt=None)
    return table._replace(values=values.real)


def _header(titles: list[Line]) -> Line | None:
    """The last of them, unless that is a row of units under the names of parts."""
    if len(titles) < 2 or pair_up(titles[-1].cells) or not pair_up(titles[-2].cells):
        return titles[-1] if titles else None
    names, units = titles[-2:]
    cells = [f"{name} {unit}" for name, unit in zip(names.cells, units.cells, strict=False)]
    return Line(names.number, cells) if len(pair_up(cells)) == len(pair_up(names.cells)) else names


def _commented_header(comments: list[Line], first: Line) -> Line | None:
    """As numpy.savetxt writes it. It counts only if it names parts."""
    width = len(first.cells)
    for line in comments:
        if line.number > first.number:
            break
        if len(line.cells) not in (width, width - 1):
            _check_unfitting(line, width)
        elif 2 * len(pair_up(line.cells)) >= max(width - 1, 2):
            return line
    return None


def _check_unfitting(line: Line, width: int) -> None:
    if len(line.cells) > 2 and 2 * len(pair_up(line.cells)) == len(line.cells):
        raise InputError(
            f"line {line.number} names {len(line.cells)} parts of complex numbers, but the rows "
            f"have {width} entries"
        )


def _all_paired(line: int, names: list[str]) -> list[Pair]:
    """None if they name no parts, or few pair up by chance."""
    pairs = _by_number(pair_up(names))
    used = {place for pair in pairs for place in (pair.first, pair.second)}
    left = [name for place, name in enumerate(names) if place not in used]
    if left and (len(left) <= len(used) or (len(names) > 1 and any(map(names_a_part, names)))):
        raise InputError(
            f"line {line} names parts of complex numbers, but {', '.join(left[:4])} "
            f"{'has' if len(left) == 1 else 'have'} no partner; name them as in re0,im0 or "
            "mag0,phase0_deg, and remove what is not the channel"
        )
    return [] if left else pairs


def _by_number(pairs: list[Pair]) -> list[Pair]:
    """Sorted, if their numbers count through: a tool may have put re10 before re2."""
    numbers = [re.findall(r"[0-9]{1,9}", pair.names[0]) for pair in pairs]
    places = [int(found[0]) for found in numbers if len(found) == 1]
    if sorted(places) not in (list(range(len(pairs))), list(range(1, len(pairs) + 1))):
        return pairs
    return [pair for _, pair in sorted(zip(places, pairs, strict=True))]


def _join(rows: Array, pairs: list[Pair]) -> Array:
    return np.array([pair.join(rows[pair.first], rows[pair.second]) for pair in pairs])


def _blocks(rows: list[Line]) -> int:
    starts = np.flatnonzero(np.diff([row.number for row in rows], prepend=-1) > 1)
    sizes = set(np.diff(starts, append=len(rows)))
    return len(starts) if len(sizes) == 1 and sizes != {1} else 1


def _check_summaries(header: Line | None, rows: list[Line]) -> None:
    labelled = [(row.number, "row", row.cells[0]) for row in rows[1:]]
    labelled += [(header.number, "column", name) for name in header.cells[1:]] if header else []
    for line, what, label in labelled:
        if _SUMMARY.fullmatch(label.lower()):
            raise InputError(
                f"line {line}: {label!r} marks a {what} that sums up the others, and is no part "
                "of the channel; remove it, or rename it if it is"
            )


def _doubt_columns(names: list[str], rows: list[Line]) -> str | None:
    """A real column among complex ones, under another kind of name, is likely no antenna."""
    kinds = [re.sub(r"[0-9]+", "", name) for name in names]
    written = [any(_is_complex(row.cells[n]) for row in rows) for n in range(len(names))]
    antennas = {kind for kind, is_complex in zip(kinds, written, strict=True) if is_complex}
    odd = [name for name, kind in zip(names, kinds, strict=True) if kind not in antennas]
    if not (antennas and odd):
        return None
    return (
        f"the column {odd[0]!r} is real among complex ones, and was read as an antenna; "
        "remove it, or write an entry with +0j if it is one"
    )


def _doubt_last_row(line: int, labels: list[str], values: Array) -> str | None:
    """A total under a name that is not known here."""
    others, last = values[:-1], values[-1]
    if len(labels) < 3 or _is_whole(labels[-1]) or (values == values.round()).all():
        return None
    rounding = 1e-3 * abs(last).max()
    if min(abs(last - summary).max() for summary in (others.sum(0), others.mean(0))) >= rounding:
        return None
    return f"line {line} is the sum or mean of the rows above; remove it, unless it is a user"


def _value(line: int, cell: str) -> complex:
    value = parse_number(cell)
    if value is None or not cmath.isfinite(value):
        found = (
            f"{cell[:40]!r} is not a finite number such as 1.5-2i" if cell else "an entry is empty"
        )
        raise InputError(f"line {line}: {found}")
    return value


def _is_label(cell: str) -> bool:
    """Text, as opposed to a number, a mistyped number or a missing one."""
    return (
        parse_number(cell) is None
        and not _MISSING.fullmatch(cell.lower())
        and _LABEL.match(cell) is not None
    )


def _names_parts(cells: list[str]) -> bool:
    """The I of I,Q would otherwise be a number."""
    named = all(_is_label(cell) or cell.lower() == "i" for cell in cells)
    return named and bool(pair_up(cells))


def _is_title(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell not in ("", "=")]
    if all(map(_is_label, filled)) or _names_parts(filled):
        return True
    if len(cells) == 1:
        return width > 1 and parse_number(cells[0]) is None
    numbers = [cell for cell in filled if parse_number(cell) is not None]
    prose = 2 * sum(map(_is_label, filled)) >= len(filled) and not any(map(_is_complex, numbers))
    return prose and len(cells) != width


def _is_complex(cell: str) -> bool:
    return cell.rstrip(")").endswith(("i", "j", "I", "J"))


def _is_whole(cell: str) -> bool:
    return re.fullmatch(r"-?[0-9]{1,18}", cell) is not None


def _counts_from(first: int, cells: list[str]) -> bool:
    return cells == [str(first + i) for i in range(len(cells))]


def _numbering(line: int, what: str, candidate: list[str], rest: Iterable[str]) -> bool:
    """Whether 0, 1, 2, ... with nothing else to mark it numbers the rest, or is data itself."""
    others = list(rest)
    if _counts_from(0, candidate) and all(cell.endswith(("j", "j)")) for cell in others):
        return True  # pandas, which writes every complex number with its j
    could_be = _counts_from(0, candidate) or (
        _counts_from(1, candidate) and all(map(_is_complex, others))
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
    indexed = all(map(_is_whole, index)) or all(map(_is_label, index))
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
    if all(map(_is_label, column)) or _names_parts(column):
        return True
    if header and len(header.cells) == len(rows[0].cells):
        if _INDEX_NAME.fullmatch(header.cells[0].lower()):
            _check_index(header, column)
            return True
    elif header and (_counts_from(0, column) or _counts_from(1, column)):
        if all(map(_is_whole, header.cells)):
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


def _check_columns(rows: list[Line]) -> None:
    """Python writes every complex entry with its j, so a column without is something else."""
    columns = list(zip(*(row.cells for row in rows), strict=True))
    if any(all(cell.startswith("(") for cell in column) for column in columns):
        for column in columns:
            if not any(map(_is_complex, column)):
                raise InputError(
                    f"line {rows[0].number}: the column of {column[0]!r} is real among complex "
                    f"ones; remove it, or write {column[0]}+0j if it is an antenna"
                )


def _check_names(header: Line) -> None:
    for place, name in enumerate(header.cells):
        if place and name and _INDEX_NAME.fullmatch(name.lower()):
            raise InputError(f"line {header.number}: the index column {name!r} must come first")


def _check_marks(rows: list[Line], separator: str) -> None:
    """Commas and spaces can each mean two things."""
    cells = [(row.number, cell) for row in rows for cell in row.cells]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    points = [(line, cell) for line, cell in cells if "." in cell]
    if commas and points:
        raise InputError(
            f"line {commas[0][0]}: {commas[0][1]!r} has a comma, but {points[0][1]!r} on line "
            f"{points[0][0]} has a point; use one decimal mark, and no thousands separators"
        )
    grouped = all(re.fullmatch(r"-?[1-9][0-9]{0,2},[0-9]{3}", cell) for _, cell in commas)
    # 1,2;3,4 is also how MATLAB spells a matrix.
    one_line = len(rows) == 1 and all(re.fullmatch(r"-?[0-9],[0-9]", cell) for _, cell in cells)
    if commas and (grouped if separator != ";" else len(rows[0].cells) == 1 or one_line):
        raise InputError(
            f"line {commas[0][0]}: the comma in {commas[0][1]!r} could be a decimal mark or a "
            "separator; use decimal points"
        )
    pairs = separator == "," and len(rows[0].cells) == 2 and all(_is_whole(c) for _, c in cells)
    for row in rows:
        if pairs and re.fullmatch(r"0[0-9]+|[0-9]{4,}", row.cells[1]):
            raise InputError(
                f"line {row.number}: {','.join(row.cells)} could be one number with a decimal "
                "comma, or two; use decimal points"
            )
        for left, right in zip(row.cells, row.cells[1:], strict=False) if separator == " " else ():
            if not _is_complex(left) and re.fullmatch(
                r"[+-][0-9.,]*([eE][+-]?[0-9]+)?[ijIJ]", right
            ):
                raise InputError(
                    f"line {row.number}: '{left} {right}' could be one number or two; "
                    "separate the entries with commas"
                )


def _check_ending(rows: list[Line], text: str) -> None:
    *before, last = (cell for row in rows for cell in row.cells)
    written_by_program = len(before) > 2 and all(
        re.fullmatch(r".*[0-9][+-].*[0-9][ij]", cell) for cell in before
    )
    if written_by_program and not _is_complex(last) and text.endswith(last):
        raise InputError(
            f"line {rows[-1].number}: the file seems to be cut off inside its last number, "
            f"{last!r}; end the line if it is complete"
        )
