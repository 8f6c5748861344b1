"""Channels from files."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._errors import InputError, warn
from .._model.axes import as_channel, axis_names, listed_axes
from .._run.machine import require_memory
from .access import PathLike, as_path, reading
from .readers.formats import foreign_by_name, list_arrays
from .readers.stored import Stored
from .readers.table import read_table
from .results import MANIFEST
from .variables import choose, find_channel, paired

_MOST_TEXT_BYTES = 2**28


class FoundChannel(NamedTuple):
    channel: Array
    stations: int
    """The length of its station axis."""
    receive: int
    """Likewise."""
    variable: str


class _Raw(NamedTuple):
    """An array as it was stored."""

    array: Array
    variable: str
    ways: str
    """To say that a real array holds two parts."""
    doubt: str | None = None


def load_channel(
    path: PathLike,
    *,
    variable: str | tuple[str, str] | None = None,
    axes: str | Sequence[str] | None = None,
    conjugate: bool = False,
    real: bool = False,
    combine: bool = True,
) -> Array:
    """Read a channel as ``(..., K, N)`` from a MATLAB, NumPy, HDF5, PyTorch or text file.

    variable : needed only if the file has several complex arrays. It may be a path such as
        ``"s.H"`` or ``"data{1}.user{:}.channel"``, where ``{:}`` stacks on a new first axis, or two
        names for the real and imaginary parts.
    axes, conjugate, combine : as in ``as_channel``. For a MATLAB file, name the axes as MATLAB
        shows them.
    real : says that a real array is the whole channel. Otherwise it is read with a warning.

    Two real parts are joined wherever their names say so. No code from the file is ever run, and an
    array of more than 8 GiB is refused before it is read.
    """
    return read_channel(path, variable, axes, conjugate, real, combine).channel


def read_channel(
    path: PathLike,
    variable: str | tuple[str, str] | None,
    axes: str | Sequence[str] | None,
    conjugate: bool,
    real: bool,
    combine: bool,
) -> FoundChannel:
    file = as_path(path)
    with reading(file):
        stored = list_arrays(file)
        raw = _text(file, variable, axes) if stored is None else _variable(stored, variable, axes)
        names = axis_names(axes, raw.array)
        require_memory(32 * raw.array.size, f"arranging {raw.variable}", "save it in parts")
        channel = as_channel(raw.array, names, conjugate=conjugate, combine=combine)
    doubts = [raw.doubt] if raw.doubt else []
    if raw.array.dtype.kind != "c" and "part" not in names and not real:
        doubts.append(
            f"{raw.variable} is real, and was read as a real channel of shape {channel.shape}. If "
            f"it holds real and imaginary parts, {raw.ways}. If the channel is real, say "
            "real=True (--real)"
        )
    if doubts:
        warn(f"{file}: {'. '.join(doubts)}")
    sizes = dict(zip(names, raw.array.shape, strict=True))
    return FoundChannel(channel, sizes.get("station", 1), sizes.get("receive", 1), raw.variable)


def _variable(
    stored: list[Stored], variable: str | tuple[str, str] | None, axes: str | Sequence[str] | None
) -> _Raw:
    if variable is None and any(entry.name == MANIFEST for entry in stored):
        raise InputError("this is a saved result, not a channel; read it with load()")
    entry = find_channel(stored) if variable is None else choose(stored, variable)
    array, wanted = entry.read(), 2 if axes is None else len(listed_axes(axes))
    if entry.matlab:
        # It has no vectors, so a stack of them has an axis too many. It drops trailing axes of 1.
        if ":" in entry.name and array.ndim == wanted + 1 and 1 in array.shape[-2:]:
            array = array.reshape(*array.shape[:-2], -1)
        array = array.reshape(array.shape + (1,) * (wanted - array.ndim))
    pairs = paired(stored) if entry.kind == "real" else []
    both = next((pair.name for pair in pairs if entry.name in pair.name.split(",")), "H_re,H_im")
    ways = (
        f'name both in variable, as in "{both}"; or name their axis part in axes; or for Sionna '
        'RT\'s pair use axes="sionna-rt"'
    )
    return _Raw(array, entry.name, ways)


def _text(file: Path, variable: object, axes: str | Sequence[str] | None) -> _Raw:
    try:
        if variable is not None:
            raise InputError(f"variable is {variable!r}, but a text file has no variables")
        if file.stat().st_size > _MOST_TEXT_BYTES:
            raise InputError("text is read up to 256 MiB; save this channel as .npy or .mat")
        table = read_table(file.read_bytes())
    except (InputError, UnicodeError):
        if foreign := foreign_by_name(file):
            raise InputError(f"this is {foreign}") from None
        raise
    array, doubt = table.values, table.doubt
    names = [] if axes is None else listed_axes(axes)
    if axes is None and table.users_across:
        doubt = 'the columns name users, but were read as antennas; use axes="antenna,user"'
    if "part" in names and array.dtype.kind == "c":
        raise InputError("the table's names or entries already make it complex; leave out part")
    if len(names) == 3 and "part" in names:
        array = _split_parts(array, names.index("part"))
    elif len(names) == 3:
        array = array.reshape(table.blocks, -1, array.shape[1])
    elif table.blocks > 1 and not doubt:
        doubt = (
            f"empty rows split the table into {table.blocks} matrices, which were read as one; "
            'if they are draws, use axes="batch,user,antenna"'
        )
    ways = (
        'name the columns, as in re0,im0,re1,im1; or use axes="user,antenna,part" for alternating '
        'columns, "user,part,antenna" for a left and a right half, or "part,user,antenna" for an '
        "upper and a lower one"
    )
    return _Raw(array, "the table", ways, doubt)


def _split_parts(table: Array, place: int) -> Array:
    rows, columns = table.shape
    if (columns if place else rows) % 2:
        raise InputError(f"the table has shape {table.shape}, which does not split into two parts")
    return np.reshape(table, [(2, -1, columns), (rows, 2, -1), (rows, -1, 2)][place])
