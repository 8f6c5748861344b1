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
from .._model.reception import power_of
from .._model.scenario import Scenario, compiled
from .._results import MinPower, Status, from_arrays
from .._run import core
from .._run.batch import Arrays, Job, Plan, draws_where
from .._run.compiled import CompiledScenario, with_batch
from .._run.options import Method, Objective
from . import gradient as gradients
from .ecos_solver import if_it_fits
from .implicit import checked_method, finish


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
    model = compiled(scenario)
    goal = Objective(_checks.choice("objective", objective, [kind.value for kind in Objective]))
    targets = _checks.non_negative("sinr", sinr)
    targets = _checks.one_per("sinr", targets, scenario.users, "user", scalar=True)
    solve = _least_total if goal is Objective.TOTAL else _least_usage
    how = checked_method(method, tol), per_user(metric, model.users)
    values = solve(model, targets, *how, Plan(threads, progress, executor))
    values["feasible"] = values["upper"] <= core.WITHIN_LIMITS
    if goal is Objective.TOTAL:
        values["feasible"] = np.isfinite(values["upper"])
    found = gradients.of_power(model, values) if gradient else None
    return from_arrays(MinPower, {**finish("min_power", values), "gradient": found})


def _kernel(objective: Objective, method: Method, call: core.Call, items: Arrays) -> Arrays:
    return core.min_power(call, items["sinr"], objective, if_it_fits(method, call))


def _least_usage(
    model: CompiledScenario, targets: Array, method: Method, metrics: tuple[Metric, ...], plan: Plan
) -> Arrays:
    job = Job("min_power", partial(_kernel, Objective.USAGE, method), metrics, plan)
    return job.run(model, sinr=(targets, 1))


def _within_limits(
    model: CompiledScenario, targets: Array, method: Method, metrics: tuple[Metric, ...], plan: Plan
) -> Arrays:
    """The core minimises the usage of a last limit. Its q only sets the unit."""
    unit = model.q.max(axis=-1, keepdims=True)
    job = Job("min_power", partial(_kernel, Objective.TOTAL, method), metrics, plan)
    values = job.run(with_total_limit(model, unit), sinr=(targets, 1))
    values["mu"] *= unit
    values["lam"] = values["lam"][..., :-1] * unit * values["mu"].any(axis=-1, keepdims=True)
    values["usage"] = values["usage"][..., :-1].copy()
    for bound in ("lower", "upper"):
        values[bound] *= unit[..., 0]
    return values


def _least_total(
    model: CompiledScenario, targets: Array, method: Method, metrics: tuple[Metric, ...], plan: Plan
) -> Arrays:
    """Where the dual method falls short, the least usage decides whether the limits suffice."""
    first = _within_limits if method.dual else _least_usage
    values = first(
        model, targets, method._replace(cones=None) if method.dual else method, metrics, plan
    )
    left = np.asarray((values["status"] != Status.SOLVED) | (not method.dual))
    if not left.any():
        return values
    draws, targets = draws_where(model, left), with_batch(targets, left.shape, 1)[left]
    plan = plan._replace(progress=plan.progress and not method.dual)
    rest = {name: array[left] for name, array in values.items()}
    if method.dual:
        least = _least_usage(draws, targets, method, metrics, plan)
    else:
        least = {name: array.copy() for name, array in rest.items()}
    spent = rest["iterations"] * method.dual + least["iterations"]
    beyond = least["lower"] > 1
    if method.cones and not beyond.all():
        found = _within_limits(draws_where(draws, ~beyond), targets[~beyond], method, metrics, plan)
        spent[~beyond] += found["iterations"]
        _put(rest, ~beyond, found)

    # Its beams may be the only ones found within the limits, and its certificate proves the rest.
    only = np.isinf(rest["upper"]) & (least["upper"] <= core.WITHIN_LIMITS) & ~beyond
    _put(rest, only, {n: least[n][only] for n in ("beamformers", "sinr", "performance", "usage")})
    rest["upper"][only] = power_of(least["beamformers"][only]).sum(axis=(1, 2))
    np.minimum(rest["lower"], rest["upper"], out=rest["lower"])
    _put(rest, beyond, {name: least[name][beyond] for name in ("mu", "lam", "used_cones")})
    nothing = dict.fromkeys(("beamformers", "sinr", "performance", "usage"), 0)
    _put(rest, beyond, {**nothing, "lower": np.inf, "upper": np.inf, "status": Status.INFEASIBLE})
    _put(values, left, {**rest, "iterations": spent})
    return values


def _put(values: Arrays, where: Array, parts: dict[str, Any]) -> None:
    for name, part in parts.items():
        values[name][where] = part
