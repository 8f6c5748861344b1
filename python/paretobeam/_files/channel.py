"""Channels from files."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

from .._checks import Array
from .._errors import InputError
from .._model.axes import as_channel, axis_names
from .access import PathLike, as_path, reading
from .arrays import Stored, list_arrays
from .results import MANIFEST
from .table import read_table

_MOST_TEXT_BYTES = 2**28
_BINARY = {
    **dict.fromkeys([".npy", ".npz"], "NumPy"),
    **dict.fromkeys([".h5", ".hdf5"], "HDF5"),
    ".mat": "MATLAB v5 to v7.3",
}


def load_channel(
    path: PathLike,
    *,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    conjugate: bool = False,
) -> Array:
    """Read a channel as ``(..., K, N)`` from a MATLAB, NumPy, HDF5 or text file.

    ``variable`` is needed only if the file has several complex arrays. ``axes`` and ``conjugate``
    are those of ``as_channel``; for a MATLAB file, name the axes in the order that MATLAB shows.
    Nothing is ever unpickled, and an array of more than 8 GiB is refused before it is read.
    """
    return read_channel(path, variable, axes, conjugate)[0]


def read_channel(
    path: PathLike, variable: str | None, axes: str | Sequence[str] | None, conjugate: bool
) -> tuple[Array, int]:
    """The channel, and the length of its station axis."""
    file = as_path(path)
    with reading(file):
        array, matlab = _read_array(file, variable)
        names = axis_names(axes, array.shape)
        if matlab:  # It drops trailing axes of length 1.
            array = array.reshape(array.shape + (1,) * (len(names) - array.ndim))
        channel = as_channel(array, names, conjugate=conjugate)
    return channel, array.shape[names.index("station")] if "station" in names else 1


def _read_array(file: Path, variable: str | None) -> tuple[Array, bool]:
    if file.exists() and not (file.is_file() or file.is_dir()):
        raise InputError("this is a pipe or a device; save it as a file first")
    stored = list_arrays(file)
    if stored is not None:
        chosen = _choose(stored, variable)
        return chosen.read(), chosen.matlab
    if expected := _BINARY.get(file.suffix.lower()):
        raise InputError(f"this is not a {expected} file, or it is truncated")
    if variable is not None:
        raise InputError(f"variable is {variable!r}, but a text file has no variables")
    if file.stat().st_size > _MOST_TEXT_BYTES:
        raise InputError("text is read up to 256 MiB; save this channel as .npy or .mat")
    return read_table(file.read_bytes()), False


def _choose(stored: list[Stored], variable: str | None) -> Stored:
    def listing(entries: list[Stored]) -> str:
        shown = [f"{entry.name} {entry.shape} {entry.kind}" for entry in entries[:12]]
        return ", ".join(shown + ["..."] * (len(entries) > 12)) or "nothing"

    numeric = [entry for entry in stored if entry.kind in ("complex", "real")]
    if variable is not None:
        for entry in numeric:
            if str(variable).strip("/") in (entry.name, entry.name.replace("/", ".")):
                return entry
        raise InputError(
            f"variable {variable!r} is not a numeric array here; the file has {listing(stored)}"
        )
    if any(entry.name == MANIFEST for entry in stored):
        raise InputError("this is a saved result, not a channel; read it with load()")
    arrays = [entry for entry in numeric if math.prod(entry.shape) > 1] or numeric
    candidates = [entry for entry in arrays if entry.kind == "complex"] or arrays
    if len(candidates) > 1:
        raise InputError(f"choose the channel with variable; the file has {listing(candidates)}")
    # MATLAB v5 does not show what a struct or cell holds, and the channel could well be in there.
    hidden = any(entry.kind in ("struct", "cell") for entry in stored)
    if not candidates or (candidates[0].kind == "real" and hidden):
        raise InputError(
            "no complex array; save the channel as a full array in a variable of its own, or "
            f"choose a real one with variable; the file has {listing(stored)}"
        )
    return candidates[0]
