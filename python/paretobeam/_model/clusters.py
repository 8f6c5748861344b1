"""Stations and the paper's dynamic cooperation clusters."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._errors import InputError


def station_sizes(antennas: Any, total: int) -> tuple[int, ...]:
    if antennas is None:
        return (total,)
    sizes = np.atleast_1d(_checks.positive("antennas", antennas))
    _checks.require("antennas", sizes, sizes == np.round(sizes), "a whole number")
    if sizes.ndim != 1 or sizes.sum() != total:
        raise InputError(
            f"antennas is {antennas!r}, but must list each station's antennas, "
            f"adding up to the channel's {total} columns"
        )
    return tuple(int(n) for n in sizes)


def cluster_mask(name: str, value: Any, stations: int, users: int) -> Array:
    """The ``(J, K)`` mask of ``serves`` or ``coordinates``."""
    if value is None:
        return np.ones((stations, users), bool)
    rows = _rows(name, value, stations)
    entries = [x for row in rows for x in row]
    if entries and all(isinstance(x, bool | np.bool_) for x in entries):
        if any(len(row) != users for row in rows):
            raise InputError(f"{name} as a boolean mask needs shape {(stations, users)}")
        return np.array(rows, bool)
    if (
        all(len(row) == users for row in rows)
        and all(isinstance(x, numbers.Real) and x in (0, 1) for x in entries)
        and not any(isinstance(row, set | frozenset | range) for row in value)
    ):
        raise InputError(
            f"{name} is {rows}, which could be a mask or lists of users; "
            "give sets such as [{0, 1}, {2}], or a mask of dtype bool"
        )
    mask = np.zeros((stations, users), bool)
    for j, row in enumerate(rows):
        for k in row:
            if (
                isinstance(k, bool)
                or not isinstance(k, numbers.Integral)
                or not 0 <= int(k) < users
            ):
                raise InputError(f"{name}[{j}] has {k!r}, but users are numbered 0 to {users - 1}")
            mask[j, int(k)] = True
    return mask


def _rows(name: str, value: Any, stations: int) -> list[list[Any]]:
    def listed(items: Any) -> bool:
        return (isinstance(items, Iterable) and not isinstance(items, str | Mapping)) or items == {}

    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple):
        raise InputError(f"{name} is {value!r}, but needs a set of users per station, in a list")
    rows = [row.tolist() if hasattr(row, "tolist") else row for row in value]
    if not all(listed(row) for row in rows):
        raise InputError(
            f"{name} is {value!r}, but needs a set of users per station: [{{0}}, {{1}}]"
        )
    if len(rows) != stations:
        raise InputError(
            f"{name} has {len(rows)} entries, but needs one per station, "
            f"and antennas gives {stations}"
        )
    return [list(row) for row in rows]
