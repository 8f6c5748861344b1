"""The utility of any point."""

import numpy as np

from .. import _checks
from .._checks import Array
from .._run.options import Utility

_UTILITIES = {kind.value: kind for kind in Utility}
_KEPT = 1 - 1e-9  # of a minimum. A ray lowers its start by a tenth of what this leaves.


def checked_goal(
    utility: object, weights: object, minimum: object, users: int
) -> tuple[Utility, Array, Array]:
    goal = _UTILITIES[_checks.choice("utility", utility, _UTILITIES)]
    shares = _checks.weights("weights", weights, users)
    if minimum is None:
        return goal, shares, np.zeros(users)
    floor = _checks.non_negative("minimum", minimum)
    return goal, shares, _checks.one_per("minimum", floor, users, "user", scalar=True)


def utility_of(performance: Array, goal: Utility, weights: Array, minimum: Array) -> Array:
    """-inf for a point that misses a minimum."""
    counts, shares = weights > 0, weights / weights.sum(axis=-1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if goal is Utility.SUM:
            value = (weights * performance).sum(axis=-1)
        elif goal is Utility.GEOMETRIC:
            value = np.exp(np.where(counts, shares * np.log(performance), 0).sum(axis=-1))
        elif goal is Utility.HARMONIC:
            value = 1 / np.where(counts, shares / performance, 0).sum(axis=-1)
        else:
            value = np.where(counts, performance / weights, np.inf).min(axis=-1)
    return np.where((performance >= minimum * _KEPT).all(axis=-1), value, -np.inf)
