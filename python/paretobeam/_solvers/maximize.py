"""The globally best operating point."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._fields import specs
from .._model.metrics import MetricLike, per_user
from .._model.scenario import Scenario, compiled
from .._results import Optimum, from_arrays, warn_if_short
from .._run import core
from .._run.batch import Arrays, Job, Plan
from .._run.options import SearchOptions, Utility
from .implicit import checked_method, ray_job


def _search(options: SearchOptions, call: core.Call, items: Arrays) -> Arrays:
    return core.maximize(call, items["weights"], options)


def maximize(
    scenario: Scenario,
    utility: str = "sum",
    *,
    weights: ArrayLike | None = None,
    metric: MetricLike = "rate",
    tol: float = 1e-2,
    time_limit: float | None = None,
    memory_limit: float = 1e9,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> Optimum:
    """The beamformers with the highest utility, and a proven bound on how high it can be.

    utility : ``"sum"`` (sum_k w_k g_k), ``"geometric"`` or ``"harmonic"`` (weighted means of the
        g_k), or ``"min"`` (min_k g_k / w_k).
    weights : ``(..., K)``, 1 by default. A user with weight 0 is left out.
    tol : the gap ``upper - lower`` to reach, in the utility's unit. Error rates need a small one.
    time_limit : seconds for each draw; then the status is TIME_LIMIT.
    memory_limit : bytes for each running search; then the status is INACCURATE.

    The problem is NP-hard, and the time grows exponentially with the users, except for ``"min"``.
    Threads share out the draws of a batch.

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
    if goal is Utility.MIN:
        # This utility is the level along the ray alpha = weights.
        method = checked_method("auto", min(1e-6, max(gap / 100, 1e-12)))._replace(gap=gap)
        job = ray_job("maximize", method, metrics, plan)
        _checks.broadcast({"scenario": model.shape, "weights": shares.shape[:-1]})
        ray = job.run(model, alpha=(shares, 1), start=(np.zeros(model.users), 1))
        ray["rays"] = np.ones(ray["lower"].shape, int)
        values = {name: ray[name] for name in specs(Optimum)}
    else:
        kernel = partial(_search, SearchOptions(goal, gap, seconds, memory))
        values = Job("maximize", kernel, metrics, plan).run(model, weights=(shares, 1))
    warn_if_short("maximize", values["status"])
    return from_arrays(Optimum, values)
