"""The Pareto points of a boundary, whose flat parts end in corners that no ray need have hit."""

import numpy as np

from .._checks import Array
from .._results import BoundaryPoint
from .._run import core
from .._run.batch import Arrays
from .._run.compiled import CompiledScenario
from .._solvers.implicit import checked_method
from .front import distinct, on_flat_part, undominated
from .rate_rays import RateRays, to_rate

_CLEAR = 20  # A gain counts if it is this many times the accuracy.
_CORNER_TOLERANCE = 1e-8


def accuracy_of(rays: BoundaryPoint) -> float:
    """The relative gap of the rays, apart from failures."""
    known = (rays.upper > 0) & np.isfinite(rays.upper)
    return min((1 - rays.lower[known] / rays.upper[known]).max(initial=1e-12), 1e-4)


def find_front(
    model: CompiledScenario, rays: BoundaryPoint, search: bool
) -> tuple[Array, Arrays | None]:
    """The rows that are Pareto points, and rays in rates to the corners that the others lead to."""
    rows = undominated(rays.sinr)
    accuracy = accuracy_of(rays[rows])
    rows = rows[~on_flat_part(rays.performance[rows], rays.sinr[rows], accuracy)]
    if not search:
        return rows, None
    solver = RateRays(model, checked_method("dual", _CORNER_TOLERANCE))
    rates, accuracy = to_rate(rays.sinr[rows]), max(accuracy, _CORNER_TOLERANCE)
    moved = _slide(solver, rates, rays.mu[rows], accuracy)
    if not moved.any():
        return rows, None
    near = _CLEAR / 4 * accuracy * rates.sum(axis=1).max()
    corners = solver.through(distinct(rates[moved], near))
    kept = undominated(corners["sinr"])
    kept = kept[~on_flat_part(corners["performance"][kept], corners["sinr"][kept], accuracy)]
    corners = {name: array[kept] for name, array in corners.items()}
    return rows[~moved & (core.shortfall(corners["performance"], rates) > near)], corners


def _slide(solver: RateRays, rates: Array, mu: Array, accuracy: float) -> Array:
    """Gives each user in turn what it can gain at no cost to the others. Returns the rows changed.

    A certificate with a fair mu_k proves that user k has nothing to gain.
    """
    moved = np.zeros(len(rates), bool)
    for k, alone in enumerate(np.eye(rates.shape[1])):
        rows = np.flatnonzero(mu[:, k] < np.sqrt(accuracy))
        found = solver.along(alone, rates[rows] * (1 - _CORNER_TOLERANCE))
        gains = found["lower"] > _CLEAR * accuracy * rates[rows].sum(axis=1)
        rows = rows[gains]
        rates[rows], mu[rows], moved[rows] = found["performance"][gains], found["mu"][gains], True
    return moved
