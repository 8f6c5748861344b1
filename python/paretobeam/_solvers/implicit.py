"""The implicit characterisation: boundary points along rays."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._errors import InputError
from .._model.metrics import Metric, MetricLike, per_user
from .._model.scenario import Scenario, compiled_for
from .._results import BoundaryPoint, from_core
from .._run import core
from .._run.batch import Arrays, Job, RunOptions
from .._run.compiled import CompiledScenario
from .._run.options import Method
from .._run.shared import with_batch
from .._status import Status, warn_if_short
from . import ecos_solver
from .gradient import of_level
from .utility import checked_weights, demands_per_user

METHODS = ("auto", "dual", "ecos")
_METHOD_NAMES = np.array(["dual", "ecos"])


def relative_tolerance(tol: float) -> float:
    tolerance = _checks.positive_number("tol", tol)
    if tolerance >= 1:
        raise InputError(f"tol is {tol}, but is relative and must be below 1")
    return tolerance


def checked_method(method: str, tol: float) -> Method:
    _checks.choice("method", method, METHODS)
    cones = None if method == "dual" else ecos_solver.solve
    return Method(method != "ecos", cones, relative_tolerance(tol))


def _rays(method: Method, call: core.Call, items: Arrays) -> Arrays:
    return core.boundary_point(
        call, items["alpha"], items["start"], ecos_solver.if_it_fits(method, call)
    )


def ray_job(name: str, method: Method, metrics: tuple[Metric, ...], run: RunOptions) -> Job:
    return Job(name, partial(_rays, method), metrics, run, method.chain)


def finish(call: str, values: Arrays) -> Arrays:
    values["method"] = _METHOD_NAMES.take(values.pop("used_cones"))
    warn_if_short(call, values)
    return values


def judge(values: Arrays, tolerance: Array | float, scale: Array | float = 0.0) -> None:
    """Has the core set ``upper``, ``status`` and ``stopped``, for bounds that were made from rays.

    A value below ``scale`` has the rounding of that.
    """
    lower, in_time = values["lower"], values["status"] != Status.TIME_LIMIT
    scale, tolerance = (np.broadcast_to(each, lower.shape) for each in (scale, tolerance))
    verdict = core.judge(lower, values["upper"], scale, tolerance, in_time)
    values.update(zip(("upper", "status", "stopped"), verdict, strict=True))


def solve_rays(job: Job, model: CompiledScenario, alpha: Array, start: Array) -> Arrays:
    values = job.run(model, alpha=(alpha, 1), start=(start, 1))
    shape = values["lower"].shape
    values["alpha"], values["start"] = with_batch(alpha, shape, 1), with_batch(start, shape, 1)
    return finish(job.name, values)


def boundary_point(
    scenario: Scenario,
    alpha: ArrayLike | None = None,
    *,
    metric: MetricLike = "rate",
    start: ArrayLike | None = None,
    method: str = "auto",
    tol: float = 1e-6,
    gradient: bool = False,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> BoundaryPoint:
    """The largest level at which the users can all have ``start + level * alpha``.

    The beamformers reach ``lower``; ``mu`` and ``lam`` prove ``upper``; and when the status is
    SOLVED, ``upper - lower <= tol * max(upper, sum(start) / 1000)``. A ``start`` outside the region
    gives INFEASIBLE. One on the boundary is solved: all bounds are for a start that is lowered by
    up to 1e-10 of its SINRs.

    alpha : ``(..., K)``, scaled to sum 1. Default: equal shares, which is max-min fairness; the
        level is then K times what each user gets.
    start : ``(..., K)``, in the metric's unit. Default: the origin.
    method : ``"dual"`` (Newton's method on mu and lam), ``"ecos"`` (the bisection of Lemma 2), or
        ``"auto"``: dual, then ECOS if a gap is left.
    gradient : also gives the level's derivatives, at no extra solve.

    >>> from paretobeam import TotalPower
    >>> boundary_point(Scenario([[1, 0], [0, 1]], TotalPower(6))).performance.round(5)
    array([2., 2.])
    """
    model = compiled_for("boundary_point", scenario, gradient)
    users = scenario.users
    shares = checked_weights(model, alpha, "alpha")
    shares = shares / np.add.reduce(shares, -1, keepdims=True)
    origin = np.zeros(users)
    if start is not None:
        given = _checks.non_negative("start", start).copy()
        origin = demands_per_user(model, "start", given)
    metrics, run = per_user(metric, users), RunOptions(threads, progress, executor)
    job = ray_job("boundary_point", checked_method(method, tol), metrics, run)
    values = solve_rays(job, model, shares, origin)
    found = of_level(model, values, shares, metrics) if gradient else None
    return from_core(BoundaryPoint, model.dims, {**values, "gradient": found})
