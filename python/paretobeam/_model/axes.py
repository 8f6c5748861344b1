"""Other tools' array layouts, rearranged into ``(..., K, N)``."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._errors import InputError

_ORDER = ("batch", "user", "receive", "station", "antenna")
_PRESETS = {"sionna": "batch,user,receive,station,antenna,batch,batch"}


def axis_names(axes: str | Sequence[str] | None, shape: tuple[int, ...]) -> list[str]:
    if axes is None:
        if len(shape) == 2:
            return ["user", "antenna"]
        example = ",".join(["batch"] * (len(shape) - 2) + ["user", "antenna"])
        advice = (
            f"give axes, naming each as {', '.join(_ORDER)}; for example {example}, "
            "if that is how it was saved"
            if shape[2:]
            else "it needs a row per user, as from reshape(1, -1) for one user"
        )
        raise InputError(f"the channel has shape {shape}, which does not say its axes; {advice}")
    if isinstance(axes, str):
        axes = _PRESETS.get(axes.strip().lower(), axes).split(",")
    if not isinstance(axes, Sequence):
        raise InputError(f'axes is {axes!r}, but must be text such as "batch,user,antenna"')
    names = [_checks.choice("a name in axes", str(name).strip().lower(), _ORDER) for name in axes]
    for name in _ORDER[1:]:
        required = name in ("user", "antenna")
        if not required <= names.count(name) <= 1:
            need = "exactly" if required else "at most"
            raise InputError(f"axes is {','.join(names)}, but must have {name} {need} once")
    return names


def as_channel(
    array: ArrayLike, axes: str | Sequence[str] | None = None, *, conjugate: bool = False
) -> Array:
    """Rearrange a channel array into ``(..., K, N)``, for y = channel @ x.

    ``axes`` names each axis, as in ``"antenna,user,batch"``:

    - ``user`` and ``antenna`` are required.
    - ``station`` is merged with ``antenna``, station by station.
    - ``batch`` may repeat. These axes come first, in their order.
    - ``receive`` antennas become one, combined by the user's dominant left singular vector.

    ``"sionna"`` stands for ``batch,user,receive,station,antenna,batch,batch``. Set ``conjugate`` if
    the array holds the vectors h_k of a model y_k = h_k^H x.

    >>> import numpy as np
    >>> as_channel(np.ones((4, 2, 100)), "antenna,user,batch").shape
    (100, 2, 4)
    """
    values = _checks.finite_complex("channel", array)
    names = axis_names(axes, values.shape)
    if len(names) != values.ndim:
        raise InputError(
            f"axes names {len(names)} axes ({','.join(names)}), "
            f"but the channel has shape {values.shape}"
        )
    if not values.size:
        raise InputError(f"the channel has shape {values.shape}, and so no entries")
    for name in _ORDER[2:]:
        if name not in names:
            names, values = [*names, name], values[..., None]
    values = values.transpose(sorted(range(len(names)), key=lambda i: _ORDER.index(names[i])))
    values = values.reshape(*values.shape[:-2], -1)
    if conjugate:
        values = values.conj()
    if values.shape[-2] > 1:
        combiner = np.linalg.svd(values, full_matrices=False)[0][..., :1]
        # A singular vector's phase is arbitrary; its largest entry is made positive.
        largest = np.take_along_axis(combiner, abs(combiner).argmax(axis=-2, keepdims=True), -2)
        values = (combiner * abs(largest) / largest).conj().swapaxes(-1, -2) @ values
    return np.array(values[..., 0, :], order="C")
