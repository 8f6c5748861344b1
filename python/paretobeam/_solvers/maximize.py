"""The globally best operating point."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._model.metrics import Metric, MetricLike, per_user
from .._model.scenario import Scenario, compiled
from .._results import Optimum, Status, from_arrays, warn_if_short
from .._run import core
from .._run.batch import Arrays, Job, Plan, draws_where
from .._run.compiled import CompiledScenario, with_batch
from .._run.machine import memory_bytes, thread_count
from .._run.memory import SEARCHING
from .._run.options import SearchOptions, Utility
from .._run.progress import Relay
from .capacity import capacity_applies, solve_capacity
from .gradient import of_utility
from .least import best_least

_CAPACITY_TOLERANCE = 1e-8
_BYTES_PER_COUNTED_BYTE = 3  # A list of boxes that grows is briefly there twice.


def _search(options: SearchOptions, at_once: int, call: core.Call, items: Arrays) -> Arrays:
    """Where it runs, a search takes its share of the memory that is left there."""
    share = memory_bytes() / (at_once * _BYTES_PER_COUNTED_BYTE)
    options = options._replace(bytes=min(options.bytes, share))
    return core.maximize(call, items["weights"], items["minimum"], options)


def maximize(
    scenario: Scenario,
    utility: str = "sum",
    *,
    weights: ArrayLike | None = None,
    metric: MetricLike = "rate",
    tol: float = 1e-2,
    time_limit: float | None = None,
    memory_limit: float = 1e9,
    minimum: ArrayLike | None = None,
    gradient: bool = False,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> Optimum:
    """The beamformers with the highest utility, and a proven bound on how high it can be.

    utility : ``"sum"`` (sum_k w_k g_k), ``"geometric"`` or ``"harmonic"`` (weighted means of the
        g_k), or ``"min"`` (min_k g_k / w_k).
    weights : ``(..., K)``, 1 by default. A user with weight 0 gets only its minimum.
    tol : the gap ``upper - lower`` to reach, in the utility's unit. Error rates need a small one.
    time_limit : seconds for each draw; then the status is TIME_LIMIT.
    memory_limit : bytes for each running search, or its share of what is left if that is less;
        then the status is INACCURATE.
    minimum : a scalar or ``(..., K)``, in the metric's unit, that every user gets at least. If that
        is proven impossible, the status is INFEASIBLE and both bounds are -inf. For an error
        measure, the unit is the error saved: an SER(4) of 0.01 is 0.75 - 0.01.
    gradient : also gives the derivatives of the best point's utility, at no extra solve.

    In rates, dozens of users take milliseconds if there are about four antennas to each. Otherwise
    the time grows exponentially with the users, except for ``"min"``.

    >>> from paretobeam import TotalPower
    >>> round(float(maximize(Scenario([[1, 0], [0, 1]], TotalPower(6))).lower), 3)
    4.0
    """
    model = compiled(scenario)
    goal = Utility(_checks.choice("utility", utility, [kind.value for kind in Utility]))
    shares = _checks.weights("weights", weights, scenario.users)
    gap = _checks.positive_number("tol", tol)
    seconds = math.inf
    if time_limit is not None and time_limit != math.inf:
        seconds = _checks.positive_number("time_limit", time_limit)
    memory = _checks.positive_number("memory_limit", memory_limit)
    metrics, plan = per_user(metric, model.users), Plan(threads, progress, executor)
    floor = np.zeros(model.users)
    if minimum is not None:
        given = _checks.non_negative("minimum", minimum)
        floor = _checks.one_per("minimum", given, model.users, "user", scalar=True)
    if goal is Utility.MIN:
        values = best_least(model, shares, floor, gap, metrics, plan)
    else:
        values = search(
            model, shares, floor, SearchOptions(goal, gap, seconds, memory), metrics, plan
        )
        if all(one.name == "rate" for one in metrics):
            _cap_by_capacity(values, model, shares, goal, gap, plan._replace(progress=False))
    warn_if_short("maximize", values["status"])
    found = of_utility(model, values, goal, shares, floor, metrics) if gradient else None
    return from_arrays(Optimum, {**values, "gradient": found})


def search(
    model: CompiledScenario,
    weights: Array,
    minimum: Array,
    options: SearchOptions,
    metrics: tuple[Metric, ...],
    plan: Plan,
) -> Arrays:
    shape = _checks.broadcast(
        {"scenario": model.shape, "weights": weights.shape[:-1], "minimum": minimum.shape[:-1]}
    )
    at_once = max(1, min(math.prod(shape), thread_count(plan.threads, False)))
    at_once *= plan.progress.calls if isinstance(plan.progress, Relay) else 1
    kernel = partial(_search, options, at_once)
    job = Job("maximize", kernel, metrics, plan, shared_items=True, pair_bytes=SEARCHING)
    return job.run(model, weights=(weights, 1), minimum=(minimum, 1))


def _cap_by_capacity(
    values: Arrays, model: CompiledScenario, weights: Array, goal: Utility, gap: float, plan: Plan
) -> None:
    """No mean of the rates exceeds their arithmetic mean, and no sum the capacity."""
    lower, upper, status, nodes = (values[name] for name in ("lower", "upper", "status", "nodes"))
    loose = upper > lower * (1 + _CAPACITY_TOLERANCE)
    if not loose.any() or not capacity_applies(model):
        return
    shares = with_batch(weights, loose.shape, 1)[loose]
    if goal is not Utility.SUM:
        shares = shares / shares.sum(axis=-1, keepdims=True)
    draws, bound = draws_where(model, loose), np.array(upper)
    capacity = solve_capacity(draws, shares, upper[loose], 10 * _CAPACITY_TOLERANCE, plan)
    bound[loose] = capacity["upper"]
    tighter = (bound < upper) & (bound >= lower * (1 - 1e-9))  # or it is lost in rounding
    upper[tighter] = np.maximum(bound, lower)[tighter]
    nodes[tighter] += 1
    status[tighter & (upper <= lower + gap)] = Status.SOLVED
