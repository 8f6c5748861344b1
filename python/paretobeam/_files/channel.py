"""Channels from files."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from .._checks import Array
from .._errors import InputError, warn
from .._model.axes import as_channel, axis_names, listed_axes
from .._run.machine import require_memory
from .access import PathLike, as_path, reading
from .readers.formats import list_arrays, table_in
from .variables import read_variable


def load_channel(
    path: PathLike,
    *,
    variable: str | tuple[str, str] | None = None,
    axes: str | Sequence[str] | None = None,
    conjugate: bool = False,
    real: bool = False,
    combine: bool = True,
    shape: Sequence[int] | None = None,
) -> Array:
    """Read a channel as ``(..., K, N)`` from a MATLAB, Octave, NumPy, HDF5, PyTorch or text file.

    variable : needed only if the file has several complex arrays. It may be a path such as
        ``"s.H"`` or ``"data{1}.user{:}.channel"``, where ``{:}`` stacks on a new first axis, or two
        names for the real and imaginary parts.
    axes, conjugate, combine : as in ``as_channel``. For a MATLAB file, name the axes as MATLAB
        shows them.
    real : says that a real array is the whole channel. Otherwise it is read with a warning.
    shape : reshapes what was read, in C order and with one -1, before ``axes`` names it.

    Two real parts are joined wherever their names say so. An array of more than 8 GiB is refused
    before it is read. Only a PyTorch file is unpickled, by its loader for tensors alone.
    """
    return read_channel(path, variable, axes, shape, real, conjugate=conjugate, combine=combine)[0]


def read_channel(
    path: PathLike, variable: object, axes: Any, shape: Any, real: bool, **arranging: bool
) -> tuple[Array, dict[str, int], str]:
    """Also returns the lengths of the stored axes, and the variable."""
    with reading(file := as_path(path)):
        wanted = None if shape is not None else [] if axes is None else listed_axes(axes)
        stored = list_arrays(file, None if variable is None else str(variable))
        read = partial(table_in, file) if stored is None else partial(read_variable, stored)
        array, name, ways, doubts, own_axes = read(variable, wanted)
        try:
            array = array if shape is None else array.reshape(shape)
        except (ValueError, TypeError):
            raise InputError(f"shape is {shape!r}, but {name} has shape {array.shape}") from None
        names = axis_names(own_axes or axes, array)
        require_memory(32 * array.size, f"arranging {name}", "save it in parts")
        channel = as_channel(array, names, **arranging)
    if array.dtype.kind != "c" and "part" not in names and not real:
        doubts.append(
            f"{name} is real, and was read as a real channel of shape {channel.shape}. If it holds "
            f"real and imaginary parts, {ways}. If the channel is real, say real=True (--real)"
        )
    if doubts:
        warn(f"{file}: {'. '.join(doubts)}")
    return channel, dict(zip(names, array.shape, strict=True)), name
