"""The utility of any point."""

import numpy as np

from .. import _checks
from .._checks import Array
from .._errors import warn
from .._model.misreadings import Argument, misreadings
from .._run.compiled import CompiledScenario
from .._run.options import Utility

_UTILITIES = {kind.value: kind for kind in Utility}
_KEPT = 1 - 1e-9  # of a minimum. A ray lowers its start by a tenth of what this leaves.


def _warn_if_misread(name: str, values: Array, model: CompiledScenario) -> None:
    if values.ndim > 1:
        batched, antennas = [Argument(name, values.shape, 1)], model.channel.shape[-1]
        for finding in misreadings(batched, model.shape, model.dims, model.users, antennas):
            warn(finding)


def checked_weights(model: CompiledScenario, weights: object, name: str = "weights") -> Array:
    """``(..., K)``, with 0 for the users who are not scheduled."""
    shares = _checks.weights(name, weights, model.users)
    _warn_if_misread(name, shares, model)
    if model.dims.schedules_everyone:
        return shares
    scheduled = shares * model.dims.scheduled(model.users)
    return _checks.weights(f"{name} of the users with streams", scheduled, model.users)


def demands_per_user(model: CompiledScenario, name: str, given: Array) -> Array:
    """``(..., K)``. One number for all asks nothing of the users who are not scheduled."""
    demands = _checks.one_per(name, given, model.users, "user", scalar=True)
    if model.dims.schedules_everyone or given.shape[-1:] == (model.users,):
        return demands
    return demands * model.dims.scheduled(model.users)


def checked_goal(
    utility: object, weights: object, minimum: object, model: CompiledScenario
) -> tuple[Utility, Array, Array]:
    goal = _UTILITIES[_checks.choice("utility", utility, _UTILITIES)]
    shares = checked_weights(model, weights)
    if minimum is None:
        return goal, shares, np.zeros(model.users)
    given = _checks.non_negative("minimum", minimum)
    _warn_if_misread("minimum", given, model)
    return goal, shares, demands_per_user(model, "minimum", given)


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
