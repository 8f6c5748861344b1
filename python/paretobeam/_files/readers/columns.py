"""Columns that are not the channel: remarks, and indices that give a row its place."""

import math
import re
from collections.abc import Iterable

import numpy as np

from ..._checks import Array
from ..._errors import InputError
from .cells import Line, is_label, parse_number
from .headings import SUMMARY, names_parts

INDEX = re.compile(r"(?i)|idx?|index|no\.?|#|k|row|(user|ue|ms|rx)s?[ _]?(id|index)?|unnamed: 0.*")
_AXES = {
    "batch": "batch|draw|drop|sample|snapshot|reali[sz]ation|trial",
    "subcarrier": "subcarrier|carrier|tone",
    "user": "user|ue|ms|k",
    "receive": "receive|rx(_?ant(enna)?)?",
    "station": "station|bs|ap|cell",
    "antenna": "(tx_?)?ant(enna)?|tx|n",
}
Keys = dict[str, dict[int, str]]  # for each axis, its label on each line


def _counts(cell: str) -> bool:
    return is_label(cell) or ((x := parse_number(cell)) is not None and x == x.real // 1)


def _axis(name: str, column: Iterable[str]) -> str | None:
    found = (a for a, w in _AXES.items() if re.fullmatch(f"(?i)({w})s?[ _]?(idx?|index)?", name))
    return axis if (axis := next(found, None)) and all(map(_counts, column)) else None


def _names_indices(comment: Line, rows: list[Line]) -> bool:
    """As a header from numpy.savetxt does, and prose such as "users x antennas" does not."""
    names, first = comment.cells, rows[0].cells
    if comment.number > rows[0].number or len(names) != len(first) or all(map(is_label, first)):
        return False
    columns = zip(names, zip(*(row.cells for row in rows), strict=False), strict=False)
    words = ["#" if _axis("user" if INDEX.fullmatch(n) else n, c) else n for n, c in columns]
    indices, kinds = words.count("#"), {re.sub(r"[0-9]+", "", word) for word in words} - {"#"}
    if re.search(r"# (x|×|by) #|\b\d", " ".join(words)) or any(_axis(word, []) for word in words):
        return False
    return 0 < len(kinds) <= min(indices, 2) or (indices > 1 and names_parts(names))


def take_side_columns(lines: list[Line], comments: list[Line]) -> Keys:
    """Removes them, but for an index in the first column, and returns those that name axes."""
    width = max(widths := [len(line.cells) for line in lines])
    rows = lines[(start := widths.index(width)) :]
    lines[start:start] = [comment for comment in comments if _names_indices(comment, rows)][-1:]
    header, *rows = lines[start:]
    table = [{r.number: "".join(r.cells[n : n + 1]) for r in rows} for n in range(width)]
    axes = [_axis(name, cells.values()) for name, cells in zip(header.cells, table, strict=True)]
    axes = ["user" if axis == "receive" and "user" not in axes else axis for axis in axes]
    named = list(filter(None, axes))
    long = rows and "user" in named and len(axes) > len(named) == len(set(named)) > 1
    del lines[: start if long else 0]  # titles, which may be as wide as what remains
    keys: Keys = {}
    for place, name in reversed(list(enumerate(header.cells))):
        filled = set((cells := table[place]).values()) - {""}
        words = is_label(name) and all(re.match(r"[^\W\d]{2}", c) and is_label(c) for c in filled)
        if any(SUMMARY.fullmatch(cell.lower()) for cell in filled):
            continue
        if long and (axis := axes[place]):
            keys[axis] = cells
        elif place and filled and name and INDEX.fullmatch(name) and not words:
            check_index(header, place, list(cells.values()))
        elif not (place and filled and words):
            continue
        for line in (header, *rows):
            del line.cells[place : place + 1]
    return keys


def check_index(header: Line, place: int, column: list[str]) -> None:
    numbers = {cell if is_label(cell) else parse_number(cell) for cell in column}
    if len(numbers) < len(column) or not all(map(_counts, column)):
        raise InputError(
            f"line {header.number} marks column {place + 1} as an index, but that does not give "
            "each row its own whole number; the table needs one row per user, or columns such as "
            "draw, user and antenna that place each row, with no row of units under their names"
        )


def placed(
    keys: Keys, rows: list[Line], values: Array, given: list[str] | None
) -> tuple[Array, list[str]]:
    """The array whose entries, or rows of antennas, these are, and its axes."""
    axes, places = [axis for axis in _AXES if axis in keys], []
    for axis in axes:
        names = (re.sub(r"[0-9]+", lambda n: n[0].zfill(20), keys[axis][r.number]) for r in rows)
        numbers = np.array([parse_number(keys[axis][row.number]) for row in rows])
        places.append(np.unique([*names] if None in numbers else numbers, return_inverse=True)[1])
    shape = [len(set(place)) for place in places]
    found, count = len(set(zip(*places, strict=True))), values.shape[1]
    if ("antenna" in axes and count > 1) or not found == len(rows) == math.prod(shape):
        counts = " by ".join(f"{n} {axis}" for n, axis in zip(shape, axes, strict=True))
        raise InputError(
            f"the table numbers {counts} entries, and needs one row for each, with one value or "
            f"its two parts; it has {len(rows)} rows for {found} of them, with {count} value(s)"
        )
    array = values[np.lexsort(places[::-1])].reshape(shape + [-1] * ("antenna" not in axes))
    axes += ["antenna"] * ("antenna" not in axes)
    if given and sorted(given) != sorted(axes):
        raise InputError(f"the table's columns give the axes {','.join(axes)}; leave out axes")
    return array, axes


def check_no_grid(labels: list[str]) -> None:
    """Those of a single column may name the entries of a matrix, as h11, h12, h21 and h22 do."""
    found = [re.fullmatch(r"\D*(\d+(?=\D+\d)|\d)\D*(\d+)\D*", label) for label in labels]
    shape = tuple(len({match[i] for match in found if match}) for i in (1, 2))
    if min(shape) > 1 and math.prod(shape) == len(labels):
        raise InputError(
            f"the rows name the entries of a matrix; if they are in its order, give "
            f"shape={shape} (--shape), or else columns named user and antenna"
        )
