"""Points as CSV. Every cell is a number or one of the library's own names, never a user's text."""

import math
from typing import Any, BinaryIO

import numpy as np

from .._errors import InputError
from .._fields import specs
from .._regions.region import Region
from .._results import OperatingPoint

_ROWS_AT_ONCE = 10_000


def write_csv(out: BinaryIO, result: Any) -> None:
    if isinstance(result, Region):
        result = result if result.rays is None else result.rays
    elif not isinstance(result, OperatingPoint):
        raise InputError(f"a {type(result).__name__} has no rows for .csv; save as .npz or .mat")
    exported = {name: spec for name, spec in specs(type(result)).items() if spec.column}
    columns, batch = {}, result.performance.shape[:-1]
    for name, spec in sorted(exported.items(), key=lambda item: item[1].column or 0):
        if (value := getattr(result, name)) is None:
            continue
        array = np.asarray(spec.spell(value) if spec.spell else value)
        if array.dtype.kind == "c":
            continue
        own = array.shape[len(batch) :]
        rows = array.reshape(math.prod(batch), math.prod(own))
        for place, column in zip(np.ndindex(own), rows.T, strict=True):
            columns["_".join([name, *map(str, place)])] = column
    out.write((",".join(columns) + "\n").encode())
    for first in range(0, len(columns["performance_0"]), _ROWS_AT_ONCE):
        parts = [column[first : first + _ROWS_AT_ONCE].tolist() for column in columns.values()]
        out.write(
            "".join(",".join(map(str, row)) + "\n" for row in zip(*parts, strict=True)).encode()
        )
