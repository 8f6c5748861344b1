"""The capacity that linear precoding is measured against."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._errors import InputError
from .._model.limit_terms import check_bounded
from .._model.metrics import per_user
from .._model.scenario import Scenario, compiled
from .._results import Capacity, from_arrays, warn_if_short
from .._run import core
from .._run.batch import Arrays, Job, Plan
from .._run.compiled import EVERY_USER, CompiledScenario, with_batch


def _capacity(tolerance: float, call: core.Call, items: Arrays) -> Arrays:
    return core.capacity(call, items["weights"], items["enough"], tolerance)


def _same_limits_for_all(model: CompiledScenario) -> bool:
    limits = model.limits
    return all((at[:, 1] == EVERY_USER).all() for at in (limits.diagonal_at, limits.atom_at))


def capacity_applies(model: CompiledScenario) -> bool:
    """Whether the scenario has a capacity once all stations serve all users with ideal hardware."""
    if not _same_limits_for_all(model):
        return False
    try:
        check_bounded(model.limits, model.atoms, np.ones((1, model.channel.shape[-1]), bool))
    except InputError:
        return False
    return True


def solve_capacity(
    model: CompiledScenario, weights: Array, enough: Array, tolerance: float, plan: Plan
) -> Arrays:
    """A ``Capacity``'s fields. A draw may stop once its lower bound reaches ``enough``."""
    shape = _checks.broadcast({"scenario": model.shape, "weights": weights.shape[:-1]})
    weights = with_batch(weights, shape, 1)
    order = np.argsort(-weights, kind="stable")
    everyone = np.ones(model.channel.shape[-2:], bool)
    channel = model.channel if model.coordinating.all() else model.channel * model.coordinating
    ordered = replace(
        model,
        channel=np.take_along_axis(with_batch(channel, shape, 2), order[..., None], -2),
        noise=np.take_along_axis(with_batch(model.noise, shape, 1), order, -1),
        serving=everyone,
        coordinating=everyone,
        evm=np.zeros(model.channel.shape[-1]),
        error_variance=None,
        successive=True,
    )
    job = Job("dirty_paper", partial(_capacity, tolerance), per_user("rate", model.users), plan)
    values = job.run(
        ordered, weights=(np.take_along_axis(weights, order, -1), 1), enough=(enough, 0)
    )
    place = np.argsort(order)
    for name in ("sinr", "performance", "mu"):
        values[name] = np.take_along_axis(values[name], place, -1)
    values["beamformers"] = np.take_along_axis(values["beamformers"], place[..., None, :], -1)
    return {**values, "order": order}


def dirty_paper(
    scenario: Scenario,
    *,
    weights: ArrayLike | None = None,
    tol: float = 1e-6,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> Capacity:
    """The best weighted sum rate of any coding scheme, which dirty-paper coding reaches.

    weights : ``(..., K)``, 1 by default.
    tol : the gap ``upper - lower`` to reach, in bit/s/Hz; below 1 bit/s/Hz it is relative.

    All stations must serve all users, with ideal hardware, exact channels and the same limits for
    every user.

    >>> from paretobeam import TotalPower
    >>> round(float(dirty_paper(Scenario([[1, 0], [0, 1]], TotalPower(6))).lower), 5)
    4.0
    """
    model = compiled(scenario)
    for holds, need in (
        (model.serving.all(), "all stations to serve all users: leave out serves and coordinates"),
        (not model.evm.any(), "ideal hardware: leave out evm"),
        (model.error_variance is None, "exact channels: leave out error_variance"),
        (_same_limits_for_all(model), "limits that are the same for all users"),
    ):
        if not holds:
            raise InputError(f"the dirty-paper capacity needs {need}")
    shares = _checks.weights("weights", weights, model.users)
    gap, plan = _checks.positive_number("tol", tol), Plan(threads, progress, executor)
    values = solve_capacity(model, shares, np.array(np.inf), gap, plan)
    warn_if_short("dirty_paper", values["status"])
    return from_arrays(Capacity, values)
