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
    """The ``(..., J, K)`` mask of ``serves`` or ``coordinates``."""
    if value is None:
        return np.ones((stations, users), bool)
    if (array := _as_mask_array(value)) is not None:
        if array.dtype != bool:
            raise _not_boolean(name)
        if array.shape[-2:] != (stations, users):
            raise InputError(
                f"{name} has shape {array.shape}, but as a boolean mask needs "
                f"(..., stations, users) = (..., {stations}, {users})"
            )
        return array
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
        raise _not_boolean(name)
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


def _not_boolean(name: str) -> InputError:
    return InputError(
        f"give {name} as a mask of dtype bool, as from mask.astype(bool), or as sets such as "
        "[{0, 1}, {2}]; 0 and 1 could be a mask or lists"
    )


def _as_mask_array(value: Any) -> Array | None:
    """An array that can only be meant as a mask: of booleans, or with batch axes."""
    try:
        array = _checks.numeric("mask", value)
    except InputError:
        return None
    return array if array.ndim > 2 or (array.ndim == 2 and array.dtype == bool) else None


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
