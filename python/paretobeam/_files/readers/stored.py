"""An entry of a file, known from its header before it is read."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._checks import Array
from ..._errors import InputError
from ..._run.machine import require_memory
from .parts import Pair, pair_up

MOST_BYTES = 8 * 2**30
NUMERIC = ("complex", "real")
CONTAINERS = ("struct", "cell", "list")
_HARMLESS = (*NUMERIC, *CONTAINERS, "text", "logical", "empty")


@dataclass
class Stored:
    name: str
    """Its path, as ``variable`` spells it."""
    shape: tuple[int, ...]
    kind: str
    """"complex", "real", or what else it is."""
    item_bytes: int = 0
    reader: Callable[[], Array] = lambda: np.zeros(0)
    matlab: bool = False
    alias: bool = False
    """Whether it is an earlier entry under another name."""

    @property
    def opaque(self) -> bool:
        """Whether a channel could hide in it."""
        return self.kind not in _HARMLESS

    def read(self, most_bytes: float = MOST_BYTES) -> Array:
        size = math.prod(self.shape) * self.item_bytes
        if size > most_bytes:
            raise InputError(
                f"{self.name} has shape {self.shape} and would take {size / 2**30:,.1f} GiB, "
                f"more than the limit of {most_bytes / 2**30:.0f} GiB; save it in parts"
            )
        require_memory(size, f"reading {self.name}", "save it in parts")
        return self.reader()

    def __str__(self) -> str:
        return " ".join(filter(None, [self.name, str(self.shape) if self.shape else "", self.kind]))


def joined(first: Stored, second: Stored, pair: Pair) -> Stored:
    """The complex array whose two parts these are."""
    if {first.kind, second.kind} != {"real"} or first.shape != second.shape:
        raise InputError(
            f"the two parts must be real and of one shape, but are {first} and {second}"
        )
    return replace(
        first,
        name=f"{first.name},{second.name}",
        kind="complex",
        item_bytes=16,
        reader=lambda: pair.join(first.read(), second.read()),
    )


def of_dtype(
    name: str, shape: tuple[int, ...], dtype: np.dtype[Any], read: Callable[[], Array]
) -> Iterator[Stored]:
    """An array, or the fields of a compound one. Two that are parts of a number stay together."""
    shape, dtype = shape + dtype.shape, dtype.base
    if not dtype.names:
        yield Stored(name, shape, _kind(dtype), dtype.itemsize, read)
        return
    whole = Stored(name, shape, "", dtype.itemsize, read)

    def read_field(field: str) -> Array:
        return whole.read()[field]

    fields = [
        entry
        for field in dtype.names
        for entry in of_dtype(f"{name}.{field}", shape, dtype[field], partial(read_field, field))
    ]
    pairs = pair_up(dtype.names)
    if len(fields) == 2 and pairs and {entry.kind for entry in fields} == {"real"}:
        yield replace(joined(fields[pairs[0].first], fields[pairs[0].second], pairs[0]), name=name)
    else:
        yield from fields


def _kind(dtype: np.dtype[Any]) -> str:
    if dtype.hasobject:
        return "Python objects, which are never unpickled"
    kinds = {"c": "complex", "f": "real", "i": "real", "u": "real", "b": "logical"}
    return {**kinds, "U": "text", "S": "text"}.get(dtype.kind, f"dtype {dtype}")


def dense(shape: tuple[int, ...], starts: Array, rows: Array, values: Array) -> Array:
    """Of MATLAB's sparse form, in which column j has the entries from starts[j] on."""
    counts = np.diff(starts.astype(np.int64).ravel())
    if len(counts) != shape[1] or counts.sum() > len(rows) or rows.min(initial=0) < 0:
        raise ValueError("a sparse matrix has bad indices")
    columns = np.repeat(np.arange(shape[1]), counts)
    matrix = np.zeros(shape, values.dtype)
    matrix[rows[: len(columns)], columns] = values[: len(columns)]
    return matrix
