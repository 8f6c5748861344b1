"""The least power that meets SINR targets."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._model.limit_terms import with_total_limit
from .._model.metrics import Metric, MetricLike, per_user
from .._model.scenario import Scenario, compiled_for
from .._results import MinPower, from_core
from .._run import core
from .._run.batch import Arrays, Job, RunOptions, draws_where
from .._run.compiled import CompiledScenario
from .._run.dimensions import without_unit_axes
from .._run.options import Method, Objective
from .._run.shared import with_batch
from .._status import Status, warn_if_short
from . import gradient as gradients
from .ecos_solver import if_it_fits
from .implicit import checked_method, finish
from .utility import demands_per_user


def min_power(
    scenario: Scenario,
    sinr: ArrayLike,
    *,
    objective: str = "usage",
    metric: MetricLike = "rate",
    method: str = "auto",
    tol: float = 1e-6,
    gradient: bool = False,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> MinPower:
    """Beamformers that meet the targets ``sinr``, a scalar or ``(..., K)``, with the least power.

    With ``objective="total"``, that is the radiated power, in the unit of the limits. They are
    kept, and targets that they do not allow are INFEASIBLE, with both bounds inf.

    With ``"usage"``, it is ``max(usage)``: the factor by which all limits would have to grow.

    - Within the limits: ``feasible`` is true.
    - Over the limits: ``feasible`` is false, the status is SOLVED and ``upper`` is the factor.
    - Out of reach at any power: the status is INFEASIBLE and both bounds are inf.

    >>> from paretobeam import AntennaPower
    >>> scenario = Scenario([[1, 0], [0, 2]], AntennaPower(6))
    >>> [round(float(min_power(scenario, 3, objective=o).upper), 5) for o in ("total", "usage")]
    [3.75, 0.5]
    """
    model = compiled_for("min_power", scenario, gradient)
    goal = Objective(_checks.choice("objective", objective, [kind.value for kind in Objective]))
    targets = _checks.non_negative("sinr", sinr)
    targets = without_unit_axes(targets, model.dims.axes(model.users, per_user=(1,)), model.users)
    targets = demands_per_user(model, "sinr", targets)
    how, solve = checked_method(method, tol), _least_usage
    if goal is Objective.TOTAL:
        solve = _total_first if how.dual else _usage_first
    run = RunOptions(threads, progress, executor)
    values = solve(model, targets, how, per_user(metric, model.users), run)
    values["feasible"] = values["upper"] <= core.WITHIN_LIMITS
    if goal is Objective.TOTAL:
        values["feasible"] = np.isfinite(values["upper"])
    found = gradients.of_power(model, values) if gradient else None
    return from_core(MinPower, model.dims, {**finish("min_power", values), "gradient": found})


def _kernel(objective: Objective, method: Method, call: core.Call, items: Arrays) -> Arrays:
    return core.min_power(
        call, items["sinr"], items.get("known"), objective, if_it_fits(method, call)
    )


def _least_usage(
    model: CompiledScenario,
    targets: Array,
    method: Method,
    metrics: tuple[Metric, ...],
    run: RunOptions,
) -> Arrays:
    job = Job("min_power", partial(_kernel, Objective.USAGE, method), metrics, run)
    return job.run(model, sinr=(targets, 1))


def _within_limits(
    model: CompiledScenario,
    method: Method,
    metrics: tuple[Metric, ...],
    run: RunOptions,
    **given: Any,
) -> Arrays:
    """The core minimises the usage of a last limit. Its q only sets the unit."""
    unit = model.q.max(axis=-1, keepdims=True)
    job = Job("min_power", partial(_kernel, Objective.TOTAL, method), metrics, run)
    values = job.run(with_total_limit(model, unit), **given)
    values["mu"] *= unit
    values["lam"] = values["lam"][..., :-1] * unit * values["mu"].any(axis=-1, keepdims=True)
    values["usage"] = values["usage"][..., :-1].copy()
    for bound in ("lower", "upper"):
        values[bound] *= unit[..., 0]
    return values


def _total_first(
    model: CompiledScenario,
    targets: Array,
    method: Method,
    metrics: tuple[Metric, ...],
    run: RunOptions,
) -> Arrays:
    """The dual method closes nearly all draws whose limits suffice, but cannot tell the others."""
    values = _within_limits(model, method._replace(cones=None), metrics, run, sinr=(targets, 1))
    left = np.asarray((values["status"] != Status.SOLVED) & (values["lower"] <= values["upper"]))
    if left.any():
        draws, targets = draws_where(model, left), with_batch(targets, left.shape, 1)[left]
        rest = _usage_first(draws, targets, method, metrics, run._replace(progress=False))
        rest["iterations"] += values["iterations"][left]
        _put(values, left, rest)
    return values


def _usage_first(
    model: CompiledScenario,
    targets: Array,
    method: Method,
    metrics: tuple[Metric, ...],
    run: RunOptions,
) -> Arrays:
    """The least usage proves that the limits do not suffice, or gives beams to begin with."""
    values = _least_usage(model, targets, method, metrics, run)
    within = np.asarray(np.minimum(values["lower"], values["upper"]) <= 1)
    if np.any(values["lower"] > values["upper"]):
        warn_if_short("min_power's least usage", values)
    if within.any():
        sinr, known = with_batch(targets, within.shape, 1)[within], values["beamformers"][within]
        draws = draws_where(model, within)
        found = _within_limits(draws, method, metrics, run, sinr=(sinr, 1), known=(known, 2))
        found["iterations"] += values["iterations"][within]
        _put(values, within, found)
    nothing = dict.fromkeys(("beamformers", "sinr", "performance", "usage"), 0)
    _put(
        values, ~within, {**nothing, "lower": np.inf, "upper": np.inf, "status": Status.INFEASIBLE}
    )
    return values


def _put(values: Arrays, where: Array, parts: dict[str, Any]) -> None:
    for name, part in parts.items():
        values[name][where] = part
