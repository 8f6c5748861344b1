"""The best least performance over weight, which is a point on a ray."""

import numpy as np

from .. import _checks
from .._checks import Array
from .._fields import specs
from .._model.metrics import Metric
from .._results import Optimum, Status
from .._run.batch import Arrays, Plan, draws_where
from .._run.compiled import CompiledScenario, with_batch
from .implicit import checked_method, ray_job


def best_least(
    model: CompiledScenario,
    weights: Array,
    minimum: Array,
    gap: float,
    metrics: tuple[Metric, ...],
    plan: Plan,
) -> Arrays:
    """An ``Optimum``'s fields. At level t, user k needs max(minimum_k, t * weight_k).

    A ray holds the users whom the minimum binds at their minimum. That only relaxes the problem, so
    its level is an upper bound; users who then fall short are held too, and the level only falls.
    """
    shape = _checks.broadcast(
        {"scenario": model.shape, "weights": weights.shape[:-1], "minimum": minimum.shape[:-1]}
    )
    method = checked_method("auto", min(1e-6, max(gap / 100, 1e-12)))._replace(gap=gap)
    job = ray_job("maximize", method, metrics, plan)
    weights, minimum = (with_batch(a, shape, 1) for a in (weights, minimum))
    held = weights == 0
    ray = job.run(model, alpha=(weights, 1), start=(minimum * held, 1))
    rays = np.ones(shape, int)
    while True:
        feasible = ray["status"] != Status.INFEASIBLE
        short = (ray["performance"] < minimum * (1 - 1e-12)) & ~held & feasible[..., None]
        again = short.any(axis=-1)
        if not again.any():
            break
        held = held | short
        alpha, start = (weights * ~held)[again], (minimum * held)[again]
        # With every user held, the minima are out of reach or on the boundary. A ray decides.
        last = ~alpha.any(axis=-1)
        alpha[last] = weights[again][last]
        found = job.run(draws_where(model, again), alpha=(alpha, 1), start=(start, 1))
        _finish(found, ray["upper"][again], weights[again], last, gap)
        for name, array in found.items():
            ray[name][again] = array
        rays[again] += 1
    ray["rays"], ray["nodes"] = rays, rays.copy()
    return {name: ray[name] for name in specs(Optimum) if name in ray}


def _finish(found: Arrays, before: Array, weights: Array, last: Array, gap: float) -> None:
    """Turns a ray's levels into bounds on the utility, which the held users count in too."""
    reached = np.isfinite(found["lower"])
    with np.errstate(divide="ignore", invalid="ignore"):
        least = np.where(weights > 0, found["performance"] / weights, np.inf).min(axis=-1)
    feasible = found["status"] != Status.INFEASIBLE
    found["lower"][reached] = least[reached]
    found["upper"][feasible] = np.where(last, before, np.minimum(before, found["upper"]))[feasible]
    np.maximum(found["upper"], found["lower"], out=found["upper"])
    closed = found["upper"] <= found["lower"] + gap
    found["status"][feasible] = np.where(closed, Status.SOLVED, Status.INACCURATE)[feasible]
