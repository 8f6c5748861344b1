"""Decibels."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks


def from_db(decibels: ArrayLike) -> Any:
    """The power ratio 10^(decibels/10). From dBm, that is a power in milliwatts.

    >>> float(from_db(20))
    100.0
    """
    array = _checks.real("decibels", decibels)
    _checks.require("decibels", array, ~np.isnan(array), "a number")
    return 10 ** (array / 10)


def to_db(power: ArrayLike) -> Any:
    """10 log10(power); 0 gives -inf."""
    array = _checks.real("power", power)
    _checks.require("power", array, array >= 0, "at least 0")
    with np.errstate(divide="ignore"):
        return 10 * np.log10(array)
