"""Rows of numbers that could be read in two ways. Each check names the line and the fix."""

import re

from ..._errors import InputError
from .cells import Line, blocks_of, is_complex, is_whole


def doubt_real_columns(names: list[str], rows: list[Line]) -> str | None:
    """One among complex ones is no antenna if Python wrote them, or if it is named otherwise."""
    columns = list(zip(*(row.cells for row in rows), strict=True))
    real = [n for n, column in enumerate(columns) if not any(map(is_complex, column))]
    python = any(all(cell.startswith("(") for cell in column) for column in columns)
    kinds = [re.sub(r"[0-9]+", "", name) for name in names]
    antennas = {kind for n, kind in enumerate(kinds) if n not in real}
    odd = [n for n in real if python or (antennas and kinds[n] not in antennas)]
    if not odd:
        return None
    doubt = (
        f"line {rows[0].number}: the column {(names or rows[0].cells)[odd[0]]!r} is real among "
        "complex ones; remove it, or write an entry with +0j if it is an antenna"
    )
    if python:
        raise InputError(doubt)
    return doubt


def check_cells(rows: list[Line], separator: str, text: str) -> None:
    """Commas and spaces can each mean two things, and a last real number may be cut off."""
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
    pairs = separator == "," and len(rows[0].cells) == 2 and all(is_whole(c) for _, c in cells)
    for row in rows:
        if pairs and re.fullmatch(r"0[0-9]+|[0-9]{4,}", row.cells[1]):
            raise InputError(
                f"line {row.number}: {','.join(row.cells)} could be one number with a decimal "
                "comma, or two; use decimal points"
            )
        for left, right in zip(row.cells, row.cells[1:], strict=False) if separator == " " else ():
            if not is_complex(left) and re.fullmatch(r"(?i)[+-][0-9.,]*(e[+-]?[0-9]+)?[ij]", right):
                raise InputError(
                    f"line {row.number}: '{left} {right}' could be one number or two; "
                    "separate the entries with commas"
                )
    *before, last = (cell for _, cell in cells)
    by_program = all(re.fullmatch(r".*[0-9][+-].*[0-9][ij]", cell) for cell in before)
    if len(before) > 2 and by_program and not is_complex(last) and text.endswith(last):
        raise InputError(
            f"line {rows[-1].number}: the file seems to be cut off inside its last number, "
            f"{last!r}; end the line if it is complete"
        )


def doubt_hollow_rows(header: Line | None, rows: list[Line], text: str) -> str | None:
    """Separators alone are a spacer in a spreadsheet, and a row of missing values from pandas."""
    indexed = all(re.fullmatch(r"[0-9]*|[^\W\d].*", row.cells[0]) for row in rows)
    python = not indexed and any(cell.endswith(("j", "j)")) for row in rows for cell in row.cells)
    lines = re.split(r"\r\n|\r|\n", text)
    first = header if header and python and len(header.cells) == len(rows[0].cells) else rows[0]
    for at in range(first.number, len(lines) if python else rows[-1].number - 1):
        if re.fullmatch(r'[,;\t|]+|""', lines[at]) and lines[at - 1].strip():
            doubt = f"line {at + 1} has no entries, and may be a missing row; fill it, or remove it"
            if python and at < rows[-1].number and blocks_of(rows) == blocks_of(rows[1:]) == 1:
                raise InputError(doubt)
            return doubt
    return None
