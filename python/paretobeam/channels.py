"""Random channels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Array
from ._errors import InputError

__all__ = ["rayleigh"]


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
