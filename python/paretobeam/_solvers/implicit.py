"""The implicit characterisation: boundary points along rays, and the least power for targets."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._errors import InputError
from .._model.metrics import Metric, MetricLike, per_user
from .._model.scenario import Scenario, compiled
from .._results import BoundaryPoint, MinPower, from_arrays, warn_if_short
from .._run import core
from .._run.batch import Arrays, Job, Plan, with_batch
from .._run.compiled import CompiledScenario
from .._run.options import Method
from . import ecos_solver

METHODS = ("auto", "dual", "ecos")
_METHOD_NAMES = np.array(["dual", "ecos"])


def checked_method(method: str, tol: float) -> Method:
    _checks.choice("method", method, METHODS)
    tolerance = _checks.positive_number("tol", tol)
    if tolerance >= 1:
        raise InputError(f"tol is {tol}, but is relative and must be below 1")
    return Method(method != "ecos", None if method == "dual" else ecos_solver.solve, tolerance)


def _rays(method: Method, call: core.Call, items: Arrays) -> Arrays:
    return core.boundary_point(call, items["alpha"], items["start"], method)


def _min_power(method: Method, call: core.Call, items: Arrays) -> Arrays:
    return core.min_power(call, items["sinr"], method)


def ray_job(name: str, method: Method, metrics: tuple[Metric, ...], plan: Plan) -> Job:
    return Job(name, partial(_rays, method), metrics, plan, method.chain)


def _finish(call: str, values: Arrays) -> Arrays:
    values["method"] = _METHOD_NAMES.take(values.pop("used_cones"))
    warn_if_short(call, values["status"])
    return values


def solve_rays(job: Job, model: CompiledScenario, alpha: Array, start: Array) -> BoundaryPoint:
    values = job.run(model, alpha=(alpha, 1), start=(start, 1))
    shape = values["lower"].shape
    values["alpha"], values["start"] = with_batch(alpha, shape, 1), with_batch(start, shape, 1)
    return as_boundary_point(job.name, values)


def as_boundary_point(call: str, values: Arrays) -> BoundaryPoint:
    return from_arrays(BoundaryPoint, _finish(call, values))


def boundary_point(
    scenario: Scenario,
    alpha: ArrayLike | None = None,
    *,
    metric: MetricLike = "rate",
    start: ArrayLike | None = None,
    method: str = "auto",
    tol: float = 1e-6,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> BoundaryPoint:
    """The largest level at which the users can all have ``start + level * alpha``.

    The beamformers reach ``lower``; ``mu`` and ``lam`` prove ``upper``; and when the status is
    SOLVED, ``upper - lower <= tol * max(upper, sum(start) / 1000)``. A ``start`` outside the region
    gives INFEASIBLE, and one on its boundary the level 0, to rounding.

    alpha : ``(..., K)``, scaled to sum 1. Default: equal shares, which is max-min fairness; the
        level is then K times what each user gets.
    start : ``(..., K)``, in the metric's unit. Default: the origin.
    method : ``"dual"`` (Newton's method on mu and lam), ``"ecos"`` (the bisection of Lemma 2), or
        ``"auto"``: dual, then ECOS if a gap is left.

    >>> from paretobeam import TotalPower
    >>> boundary_point(Scenario([[1, 0], [0, 1]], TotalPower(6))).performance.round(5)
    array([2., 2.])
    """
    model = compiled(scenario)
    users = scenario.users
    shares = _checks.weights("alpha", alpha, users)
    shares = shares / np.add.reduce(shares, -1, keepdims=True)
    origin = np.zeros(users)
    if start is not None:
        given = _checks.non_negative("start", start).copy()
        origin = _checks.one_per("start", given, users, "user", scalar=True)
    plan = Plan(threads, progress, executor)
    job = ray_job("boundary_point", checked_method(method, tol), per_user(metric, users), plan)
    return solve_rays(job, model, shares, origin)


def min_power(
    scenario: Scenario,
    sinr: ArrayLike,
    *,
    metric: MetricLike = "rate",
    method: str = "auto",
    tol: float = 1e-6,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> MinPower:
    """Beamformers that meet the targets ``sinr``, a scalar or ``(..., K)``, with the least power.

    Power is measured as ``max(usage)``: the factor by which all limits would have to grow.

    - Within the limits: ``feasible`` is true.
    - Over the limits: ``feasible`` is false, the status is SOLVED and ``upper`` is the factor.
    - Out of reach at any power: the status is INFEASIBLE and both bounds are inf.

    >>> from paretobeam import TotalPower
    >>> round(float(min_power(Scenario([[1, 0], [0, 1]], TotalPower(1)), 3).upper), 5)
    6.0
    """
    model = compiled(scenario)
    targets = _checks.non_negative("sinr", sinr)
    targets = _checks.one_per("sinr", targets, scenario.users, "user", scalar=True)
    kernel = partial(_min_power, checked_method(method, tol))
    job = Job("min_power", kernel, per_user(metric, model.users), Plan(threads, progress, executor))
    values = job.run(model, sinr=(targets, 1))
    values["feasible"] = values["upper"] <= core.WITHIN_LIMITS
    return from_arrays(MinPower, _finish("min_power", values))
