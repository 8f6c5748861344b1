"""Which of a file's entries is the channel."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import Array
from .._errors import InputError
from .readers.parts import Pair, pair_up
from .readers.stored import CONTAINERS, NUMERIC, Raw, Stored, joined
from .results import MANIFEST

_INDEX = re.compile(r"([{(\[])([\d:, ]+)([})\]])")
_MOST_LISTED = 12
_HIDES_NO_CHANNEL = (*NUMERIC, *CONTAINERS, "text", "logical", "empty", "range", "permutation")


def read_variable(stored: Sequence[Stored], variable: object, axes: list[str] | None) -> Raw:
    """With ``axes``, it gets the number of axes that MATLAB's user would count."""
    if variable is None and any(entry.name == MANIFEST for entry in stored):
        raise InputError("this is a saved result, not a channel; read it with load()")
    entry = _find_channel(stored) if variable is None else _choose(stored, variable)
    wanted, flat = len(axes or ()) or 2, re.sub(r":( *, *:)+", ":", entry.name)
    too_many = len(entry.shape) - (1 in entry.shape[-2:]) > wanted
    if flat != entry.name and axes is not None and too_many:
        entry = _choose(stored, flat)  # The axes have one name for both of a cell's.
    array = entry.read()
    if entry.matlab and axes is not None:
        # It has no vectors, so a stack of them has an axis too many. It drops trailing axes of 1.
        if ":" in entry.name and array.ndim == wanted + 1 and 1 in array.shape[-2:]:
            array = array.reshape(*array.shape[:-2], -1)
        array = array.reshape(array.shape + (1,) * (wanted - array.ndim))
    pairs = _paired(stored) if entry.kind == "real" else []
    both = next((pair.name for pair in pairs if entry.name in pair.name.split(",")), "H_re,H_im")
    ways = f'name both in variable, as in "{both}"; or name their axis part in axes'
    return Raw(array, entry.name, f'{ways}; or for Sionna RT\'s pair use axes="sionna-rt"', [])


def _listing(entries: Sequence[Stored]) -> str:
    shown = [str(entry) for entry in entries if entry.kind not in CONTAINERS]
    more = [f"and {len(shown) - _MOST_LISTED:,} more"] * (len(shown) > _MOST_LISTED)
    return ", ".join(shown[:_MOST_LISTED] + more) or "nothing"


def _paired(stored: Sequence[Stored]) -> list[Stored]:
    """The complex arrays that the names of real ones speak of."""
    real = [entry for entry in stored if entry.kind == "real" and not entry.alias]
    found = [(real[p.first], real[p.second], p) for p in pair_up([entry.name for entry in real])]
    return [joined(*parts) for parts in found if parts[0].shape == parts[1].shape]


def _find_channel(stored: Sequence[Stored]) -> Stored:
    """The one complex array, or else the one real array."""
    numeric = [entry for entry in stored if entry.kind in NUMERIC and not entry.alias]
    numeric += _paired(stored)
    arrays = [entry for entry in numeric if math.prod(entry.shape) > 1] or numeric
    candidates = [entry for entry in arrays if entry.kind == "complex"] or arrays
    # I and Q, or r and i, are common names for other things too.
    if len(candidates) == 1 and re.fullmatch(r".,.", candidates[0].name):
        candidates = [entry for entry in arrays if entry.name not in candidates[0].name.split(",")]
    opaque = [entry for entry in stored if entry.kind not in _HIDES_NO_CHANNEL]
    if opaque and not any(entry.kind == "complex" for entry in candidates):
        raise InputError(
            f"no complex array, and the channel may be in what cannot be read: {_listing(opaque)}. "
            "Save it as a plain array" + bool(arrays) * f", or give variable: {_listing(arrays)}"
        )
    if not candidates:
        raise InputError(f"no numeric array; the file has {_listing(stored)}")
    if len(candidates) > 1:
        hint, listing = _hint(candidates), _listing(candidates)
        raise InputError(f"choose the channel with variable{hint}; the file has {listing}")
    return candidates[0]


def _hint(candidates: Sequence[Stored]) -> str:
    patterns = {_INDEX.sub(r"\1:\3", entry.name) for entry in candidates}
    first, second = candidates[:2]
    if len(candidates) == 2 and first.kind == second.kind == "real" and first.shape == second.shape:
        return f', or as "{first.name},{second.name}" if these are its real and imaginary parts'
    return f', or stack them all with "{patterns.pop()}"' if len(patterns) == 1 else ""


def _choose(stored: Sequence[Stored], variable: Any) -> Stored:
    """``variable`` is a path, or two for the real and imaginary parts."""
    by_name = {_plain(entry.name): entry for entry in reversed(stored)}
    paths = list(variable) if isinstance(variable, tuple | list) else [str(variable)]
    if len(paths) == 1 and _plain(paths[0]) not in by_name:
        paths = re.split(r",(?![\d:, ]*[})\]])", paths[0])
    if len(paths) not in (1, 2) or not all(isinstance(path, str) for path in paths):
        raise InputError(f"variable is {variable!r}, but must be one name, or two for the parts")
    try:
        parts = [_resolve(by_name, "", _plain(path.strip())) for path in paths]
    except KeyError:
        # A group or struct that holds the two parts.
        inside = [e for e in stored if _plain(e.name).startswith(f"{_plain(paths[0])}.")]
        if len(paths) == 1 and len(pairs := _paired(inside)) == 1:
            return pairs[0]
        wrong = f"variable {variable!r} is not a numeric array here"
        raise InputError(f"{wrong}; the file has {_listing(stored)}") from None
    if len(parts) == 1:
        return parts[0]
    names = parts[0].name, parts[1].name
    pair = (pair_up(names) or [Pair(0, 1, names)])[0]
    if pair.first:
        raise InputError(f"variable must name {names[1]} first, and then {names[0]}")
    return joined(parts[0], parts[1], pair)


def _plain(path: str) -> str:
    return path.strip("/").replace("/", ".")


def _resolve(by_name: dict[str, Stored], done: str, rest: str) -> Stored:
    """Follows the indices in ``rest``. Raises KeyError if no numeric array is there."""
    index = _INDEX.search(rest)
    if index is None or done + rest in by_name:
        if (entry := by_name[done + rest]).kind not in NUMERIC:
            raise KeyError(entry.name)
        return entry
    opening, inside, closing = index.groups()
    parent, rest = done + rest[: index.start()], rest[index.end() :]
    shape = by_name[parent].shape if parent in by_name else (1, 1)

    def element(i: int) -> Stored:
        if opening == "(" and math.prod(shape) == 1 and i == 0:
            return _resolve(by_name, parent, rest)
        return _resolve(by_name, f"{parent}{opening}{i + (opening != '[')}{closing}", rest)

    places = _places(inside, shape, first=int(opening != "["))
    if ":" not in inside:
        return element(places.item())
    return _stacked(f"{parent}{index[0]}{rest}", [element(i) for i in places.flat], places.shape)


def _places(inside: str, shape: tuple[int, ...], first: int) -> Any:
    """Counted from 0 in MATLAB's order, with an axis for each colon."""
    subscripts = [word.strip() for word in inside.split(",")]
    sizes = shape if len(subscripts) > 1 else (math.prod(shape),)
    try:
        pairs = zip(subscripts, sizes, strict=True)
        axes = [range(n) if word == ":" else [int(word) - first] for word, n in pairs]
        places = np.ravel_multi_index(np.ix_(*axes), sizes, order="F")
        return np.squeeze(places, tuple(i for i, word in enumerate(subscripts) if word != ":"))
    except ValueError:
        raise KeyError(inside) from None


def _stacked(name: str, entries: list[Stored], axes: tuple[int, ...]) -> Stored:
    if not entries:
        raise KeyError(name)
    for entry in entries:
        if entry.shape != entries[0].shape:
            raise InputError(f"{name} needs equal shapes, but has {entries[0]} and {entry}")
    shape, item_bytes = axes + entries[0].shape, max(entry.item_bytes for entry in entries)
    kind = "complex" if any(entry.kind == "complex" for entry in entries) else "real"

    def read() -> Array:
        return np.stack([entry.read() for entry in entries]).reshape(shape)

    return Stored(name, shape, kind, item_bytes, read, entries[0].matlab)
