"""Random channels, and clusters for them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Array
from ._errors import InputError

__all__ = ["rayleigh", "strongest"]


def rayleigh(
    shape: int | Sequence[int],
    *,
    variance: ArrayLike = 1.0,
    rng: int | np.random.Generator | None = None,
) -> Array:
    """Independent circularly symmetric complex Gaussian entries.

    ``shape`` is ``(..., K, N)``. ``variance`` is each entry's mean power and broadcasts to
    ``shape``, so it can carry path loss. ``rng`` is a seed or a NumPy generator.

    >>> rayleigh((1000, 2, 3), rng=0).shape
    (1000, 2, 3)
    """
    sizes = tuple(_checks.whole_number("shape", n, 0) for n in np.atleast_1d(shape).tolist())
    power = _checks.non_negative("variance", variance)
    if _checks.broadcast({"shape": sizes, "variance": power.shape}) != sizes:
        raise InputError(f"variance has shape {power.shape}, which does not fit into {sizes}")
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"rng must be a seed or a NumPy generator, got {rng!r}") from None
    return generator.standard_normal((*sizes, 2)).view(complex)[..., 0] * np.sqrt(power / 2)


def strongest(gains: ArrayLike, count: int) -> Array:
    """The ``(..., J, K)`` mask of each user's ``count`` strongest stations, for ``serves``.

    ``gains`` is ``(..., K, J)``, linear or in dB. Of equal gains, the first station's wins.

    >>> strongest([[3, 1, 2], [0, 5, 4]], 2).astype(int).tolist()
    [[1, 0], [0, 1], [1, 1]]
    """
    links = _checks.real("gains", gains)
    _checks.require("gains", links, ~np.isnan(links), "a number")
    if links.ndim < 2:
        raise InputError(f"gains has shape {links.shape}, but needs (..., users, stations)")
    if _checks.whole_number("count", count) > links.shape[-1]:
        raise InputError(f"count is {count}, but gains has only {links.shape[-1]} stations")
    mask = np.zeros(links.shape, bool)
    np.put_along_axis(mask, np.argsort(-links, kind="stable")[..., :count], True, -1)
    return np.ascontiguousarray(mask.swapaxes(-1, -2))
