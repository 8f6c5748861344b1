"""Rows of numbers that could be read in two ways. Each check names the line and the fix."""

import re

from ..._errors import InputError
from .cells import Line, is_complex, is_whole


def check_columns(rows: list[Line]) -> None:
    """Python writes every complex entry with its j, so a column without is something else."""
    columns = list(zip(*(row.cells for row in rows), strict=True))
    if any(all(cell.startswith("(") for cell in column) for column in columns):
        for column in columns:
            if not any(map(is_complex, column)):
                raise InputError(
                    f"line {rows[0].number}: the column of {column[0]!r} is real among complex "
                    f"ones; remove it, or write {column[0]}+0j if it is an antenna"
                )


def check_marks(rows: list[Line], separator: str) -> None:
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
    pairs = separator == "," and len(rows[0].cells) == 2 and all(is_whole(c) for _, c in cells)
    for row in rows:
        if pairs and re.fullmatch(r"0[0-9]+|[0-9]{4,}", row.cells[1]):
            raise InputError(
                f"line {row.number}: {','.join(row.cells)} could be one number with a decimal "
                "comma, or two; use decimal points"
            )
        for left, right in zip(row.cells, row.cells[1:], strict=False) if separator == " " else ():
            if not is_complex(left) and re.fullmatch(
                r"[+-][0-9.,]*([eE][+-]?[0-9]+)?[ijIJ]", right
            ):
                raise InputError(
                    f"line {row.number}: '{left} {right}' could be one number or two; "
                    "separate the entries with commas"
                )


def check_ending(rows: list[Line], text: str) -> None:
    *before, last = (cell for row in rows for cell in row.cells)
    written_by_program = len(before) > 2 and all(
        re.fullmatch(r".*[0-9][+-].*[0-9][ij]", cell) for cell in before
    )
    if written_by_program and not is_complex(last) and text.endswith(last):
        raise InputError(
            f"line {rows[-1].number}: the file seems to be cut off inside its last number, "
            f"{last!r}; end the line if it is complete"
        )
