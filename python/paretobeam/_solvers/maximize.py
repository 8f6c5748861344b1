"""The globally best operating point."""

from __future__ import annotations

import math
import time
from concurrent.futures import Executor
from functools import lru_cache, partial

from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._errors import InputError
from .._model.metrics import Metric, MetricLike, has_cap
from .._model.reception import in_own_basis
from .._model.scenario import Scenario, compiled_for, metrics_for
from .._results import Optimum, from_core
from .._run import core
from .._run.batch import Arrays, Job, RunOptions, batch_shape
from .._run.compiled import CompiledScenario
from .._run.engines import Engine
from .._run.machine import memory_bytes, thread_count
from .._run.memory import SEARCHING
from .._run.options import SearchOptions, Utility
from .._run.progress import ProgressCallback
from .._status import warn_if_short
from .evaluate import Start, checked_start
from .gradient import of_utility
from .least import best_least
from .power_control import controls_powers, with_fixed_signs
from .utility import checked_goal

_BYTES_PER_COUNTED_BYTE = 3  # A list of boxes that grows is briefly there twice.
_TOLERANCE, _MEMORY_LIMIT = 1e-2, 1e9


@lru_cache(maxsize=1)
def _memory_left(_tick: int) -> int:
    """Reading it takes longer than a small search."""
    return memory_bytes()


def _search(
    engine: Engine, options: SearchOptions, at_once: int, call: core.Call, items: Arrays
) -> Arrays:
    """Where it runs, a search takes its share of the memory that is left there."""
    share = _memory_left(int(50 * time.monotonic())) / (at_once * _BYTES_PER_COUNTED_BYTE)
    if share < options.bytes:
        options = options._replace(bytes=share)
    return engine.solvers.maximize(
        call, items["weights"], items["minimum"], items.get("start"), options
    )


def maximize(
    scenario: Scenario,
    utility: str = "sum",
    *,
    weights: ArrayLike | None = None,
    metric: MetricLike = "rate",
    tol: float = _TOLERANCE,
    time_limit: float | None = None,
    memory_limit: float = _MEMORY_LIMIT,
    minimum: ArrayLike | None = None,
    start: Start | None = None,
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
    time_limit : seconds for each draw; then the status is TIME_LIMIT. Without one, a search gives
        up as INACCURATE once its own progress shows that it cannot close; ``math.inf`` never does.
    memory_limit : bytes for each running search, or its share of what is left if that is less;
        then the status is INACCURATE.
    minimum : a scalar or ``(..., K)``, in the metric's unit, that every user gets at least. If that
        is proven impossible, the status is INFEASIBLE and both bounds are -inf. For an error
        measure, the unit is the error saved: an SER(4) of 0.01 is 0.75 - 0.01.
    start : a point or ``(..., N, K)`` beamformers to climb from too. Scaled to the tightest limit,
        they are never better than ``lower``, if they keep the minima.
    gradient : also gives the derivatives of the best point's utility, at no extra solve.

    In rates, a good point takes milliseconds. So does its proof for one array with several antennas
    to each user. Crowded or strongly correlated arrays, and coordinated cells, keep a gap beyond
    about ten users, except for ``"min"``. With streams or a band, a gap that no bound closes has
    the status OPEN. The search for a better point then ends once its starts agree, or after a
    few seconds. A ``time_limit`` of ten seconds or more lets it search further.

    >>> from paretobeam import TotalPower
    >>> round(float(maximize(Scenario([[1, 0], [0, 1]], TotalPower(6))).lower), 3)
    4.0
    """
    model = compiled_for("maximize", scenario, gradient)
    goal, shares, floor = checked_goal(utility, weights, minimum, model)
    options = search_options(goal, tol, time_limit, memory_limit)
    metrics, run = metrics_for(model, metric), RunOptions(threads, progress, executor)
    if gradient and model.dims.group > 1 and has_cap(metrics):
        raise InputError("gradient=True takes a group or a cap, but not both")
    values = best_point(model, shares, floor, options, metrics, run, **checked_start(model, start))
    warn_if_short("maximize", values, options.seconds, model.dims.group > 1)
    found = of_utility(model, values, goal, shares, floor, metrics) if gradient else None
    for name in ("rate_weights", "seconds"):
        values.pop(name, None)
    return from_core(Optimum, model.dims, {**in_own_basis(model, values), "gradient": found})


def search_options(
    goal: Utility,
    tol: float = _TOLERANCE,
    time_limit: float | None = None,
    memory_limit: float = _MEMORY_LIMIT,
) -> SearchOptions:
    gap, seconds = _checks.positive_number("tol", tol), math.inf
    if time_limit is not None and time_limit != math.inf:
        seconds = _checks.positive_number("time_limit", time_limit)
    memory = _checks.positive_number("memory_limit", memory_limit)
    return SearchOptions(goal, gap, seconds, time_limit is None, memory)


def best_point(
    model: CompiledScenario,
    weights: Array,
    minimum: Array,
    options: SearchOptions,
    metrics: tuple[Metric, ...],
    run: RunOptions,
    **start: tuple[Array, int],
) -> Arrays:
    """An ``Optimum``'s fields, in the core's shapes."""
    on_ray = options.utility is Utility.MIN and model.engine is Engine.PLAIN
    solve = best_least if on_ray else search
    values = solve(model, weights, minimum, options, metrics, run, **start)
    if controls_powers(model):  # The search may leave a common phase on a user's weights.
        values["beamformers"] = with_fixed_signs(model, values["beamformers"])
    return values


def search(
    model: CompiledScenario,
    weights: Array,
    minimum: Array,
    options: SearchOptions,
    metrics: tuple[Metric, ...],
    run: RunOptions,
    **start: tuple[Array, int],
) -> Arrays:
    arguments = {"weights": (weights, 1), "minimum": (minimum, 1), **start}
    at_once = run.progress.calls if isinstance(run.progress, ProgressCallback) else 1
    if shape := batch_shape(model, arguments):
        at_once *= max(1, min(math.prod(shape), thread_count(run.threads, False)))
    kernel = partial(_search, model.engine, options, at_once)
    job = Job("maximize", kernel, metrics, run, shared_items=True, pair_bytes=SEARCHING)
    return job.run(model, **arguments)
