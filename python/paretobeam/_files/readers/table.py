"""A channel from a text table. What may or may not be data stops the reader."""

import numpy as np

from ..._checks import Array
from ..._errors import InputError
from . import ambiguities, columns, headings
from .cells import Line, blocks_of, is_complex, is_label, is_whole, parse_number, split_lines
from .stored import Raw

_WAYS = (
    'name the columns, as in re0,im0,re1,im1; or use axes="user,antenna,part" for alternating '
    'columns, "user,part,antenna" for a left and a right half, or "part,user,antenna" for an '
    "upper and a lower one"
)


def read_table(text: str, axes: list[str] | None) -> Raw:
    """Without ``axes`` it stays as it is, for the caller to reshape."""
    lines, separator, comments = split_lines(text)
    keys, width = columns.take_side_columns(lines, comments), len(lines[-1].cells)
    first = next((i for i, line in enumerate(lines[:-1]) if not _is_title(line.cells, width)), -1)
    header, rows = headings.last_header(lines[:first]), lines[first:]
    hollow = ambiguities.doubt_hollow_rows(header, rows, text)
    if len(rows) > 1 and _is_numbered_header(rows[0], rows[1:]):
        header, *rows = rows
    above = [comment for comment in comments if comment.number < rows[0].number]
    gaps = separator != " " and axes is not None and "part" not in axes
    header = headings.fitting_header(header, above, width, gaps)
    headings.check_summaries(header, rows)
    _check_rows(rows, comments)
    labels = [row.cells.pop(0) for row in rows] if width > 1 and _has_index(header, rows) else []
    values, blocks, count = _values(rows), blocks_of(rows), len(rows[0].cells)
    names = header.cells[-count:] if header and len(header.cells) >= count else []
    hollow = None if labels or blocks > 1 else hollow
    doubt = ambiguities.doubt_real_columns(names, rows) or hollow
    doubt = headings.doubt_last_row(rows[-1].number, labels, values) or doubt
    ambiguities.check_cells(rows, separator, text)
    if not any(is_complex(cell) for row in rows for cell in row.cells):
        values = values.real
        if header and (pairs := headings.all_paired(header.number, names)):
            values = np.stack([p.join(values[:, p.first], values[:, p.second]) for p in pairs], 1)
        elif pairs := headings.all_paired(rows[0].number, labels):
            values = np.stack([p.join(values[p.first], values[p.second]) for p in pairs])
            labels, blocks, doubt = [labels[pair.first] for pair in pairs], 1, None
    if keys:
        values, own = columns.placed(keys, rows, values, axes)
        return Raw(values, "the table", _WAYS, [], None if axes is None else own)
    if axes is not None:
        columns.check_no_grid(labels if values.shape[1] == 1 else [])
        values = _matched(values, axes, blocks)
        if not axes and names and all(map(headings.USER_NAME.search, names)):
            doubt = 'the columns name users, but were read as antennas; use axes="antenna,user"'
        if blocks > 1 and len(axes) < 3 and not doubt:
            doubt = (
                f"empty rows split the table into {blocks} matrices, which were read as one; "
                'if they are draws, use axes="batch,user,antenna"'
            )
    return Raw(values, "the table", _WAYS, [doubt] if doubt else [])


def _matched(table: Array, axes: list[str], blocks: int) -> Array:
    """A table that does not plainly match the axes is refused."""
    if "part" in axes and table.dtype.kind == "c":
        raise InputError("the table's names or entries already make it complex; leave out part")
    if len(axes) < 3:
        return table
    if len(axes) > 3 or ("part" not in axes and blocks == 1):
        raise InputError(
            f"axes names {len(axes)} axes, but the table is one matrix of shape {table.shape}; "
            "for a draw in each row, give shape (--shape) as -1 and the sizes of a draw"
        )
    height, width = table.shape
    if "part" not in axes:
        return table.reshape(blocks, -1, width)
    if (place := axes.index("part")) and width % 2 and (table[:, 0] == np.arange(height) + 1).all():
        table = table[:, 1:]  # The odd one out counts the rows.
    if table.shape[bool(place)] % 2:
        raise InputError(
            f"the table has shape {table.shape}, which does not split into two parts; if it has an "
            "index column or a header, remove that"
        )
    return table.reshape([(2, -1, width), (height, 2, -1), (height, -1, 2)][place])


def _check_rows(rows: list[Line], comments: list[Line]) -> None:
    first, width = rows[0].number, len(rows[0].cells)
    if between := [number for number, _ in comments if first < number < rows[-1].number]:
        raise InputError(
            f"line {between[0]}: a comment between the rows suggests several matrices; "
            "remove it if they are one, or save a batch as .npy or .mat"
        )
    for at, cells in rows:
        if len(cells) != width:
            raise InputError(f"line {at} has {len(cells)} entries, but line {first} has {width}")


def _values(rows: list[Line]) -> Array:
    values = np.array([list(map(parse_number, row.cells)) for row in rows], complex)  # None is NaN.
    for row, column in np.argwhere(~np.isfinite(values)):
        line, cell = rows[row].number, rows[row].cells[column]
        hint = "; if it is several, the last line has too few" if set(cell) & set(",;|") else ""
        found = f"{cell[:40]!r} is not a finite number such as 1.5-2i{hint}"
        raise InputError(f"line {line}: {found if cell else 'an entry is empty'}")
    return values


def _is_title(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell not in ("", "=")]
    if all(map(is_label, filled)) or headings.names_parts(filled):
        return True
    if len(cells) == 1:
        return width > 1 and parse_number(cells[0]) is None
    numbers = [cell for cell in filled if parse_number(cell) is not None]
    prose = 2 * sum(map(is_label, filled)) >= len(filled) and not any(map(is_complex, numbers))
    return prose and len(cells) != width


def _counts_from(first: int, cells: list[str]) -> bool:
    return cells == [str(first + i) for i in range(len(cells))]


def _numbering(line: int, what: str, candidate: list[str], rest: list[str]) -> bool:
    """Whether 0, 1, 2, ... with nothing else to mark it numbers the rest, or is data itself."""
    if _counts_from(0, candidate) and all(cell.endswith(("j", "j)")) for cell in rest):
        return True  # pandas, which writes every complex number with its j
    could_be = _counts_from(int(candidate[0] == "1" and all(map(is_complex, rest))), candidate)
    if could_be and (len(candidate) > 1 or (candidate == ["0"] and all("." in c for c in rest))):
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
    if len(first.cells) == width and names and counted and columns.INDEX.fullmatch(corner):
        return True
    if len(first.cells) == width - 1:
        return indexed and _counts_from(0, first.cells)
    cells = [cell for row in rows for cell in row.cells]
    return len(first.cells) == width and _numbering(first.number, "a header", first.cells, cells)


def _has_index(header: Line | None, rows: list[Line]) -> bool:
    column = [row.cells[0] for row in rows]
    if all(map(is_label, column)) or headings.names_parts(column):
        return True
    short = header and len(header.cells) < len(rows[0].cells)
    if header and not short and columns.INDEX.fullmatch(header.cells[0]):
        columns.check_index(header, 0, column)
        return True
    if header and short and (_counts_from(0, column) or _counts_from(1, column)):
        if all(map(is_whole, header.cells)):
            return True
        if len(header.cells) > 1:
            raise InputError(
                f"line {header.number} has one name fewer than there are columns, so the first "
                "could be an index or data; give it a name such as user, or remove the line"
            )
    rest = [cell for row in rows for cell in row.cells[1:]]
    return _numbering(rows[0].number, "an index column", column, rest)
