"""The usual precoders, each within every limit."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._errors import warn
from .._model.limit_terms import even_usage
from .._model.metrics import MetricLike, per_user
from .._model.scenario import Scenario, compiled
from .._results import OperatingPoint, from_arrays
from .._run import core
from .._run.batch import Arrays, Job, Plan
from .._run.compiled import CompiledScenario
from .._run.options import Utility, WmmseOptions
from .evaluate import Start, checked_start, measure
from .explicit import explicit

_WMMSE = WmmseOptions()
_UNREACHED = "no serving antenna reaches them"


def _unit_columns(directions: Array) -> Array:
    largest = abs(directions).max(axis=-2, keepdims=True)
    scaled = directions / np.where(largest > 0, largest, 1)
    return scaled / np.where(largest > 0, np.linalg.norm(scaled, axis=-2, keepdims=True), 1)


def _at_full_power(
    name: str, model: CompiledScenario, beamformers: Array, metric: MetricLike, plan: Plan
) -> OperatingPoint:
    values = measure(model, beamformers, metric, plan, full_power=True)
    _warn_unserved(name, values.pop("served"), _UNREACHED)
    return from_arrays(OperatingPoint, values)


def _zero_forcing(utility: Utility, schedule: bool, call: core.Call, items: Arrays) -> Arrays:
    return core.zero_forcing(call, items["weights"], utility, schedule)


def _wmmse(options: WmmseOptions, call: core.Call, items: Arrays) -> Arrays:
    return core.wmmse(call, items["start"], items["weights"], options)


def _warn_unserved(name: str, served: Array, reason: str) -> None:
    if served.all():
        return
    draws = served.reshape(-1, served.shape[-1])
    users = np.flatnonzero(~draws.all(axis=0)).tolist()
    where = f" in {(~draws.all(axis=1)).sum()} of {len(draws)} draws" if served.ndim > 1 else ""
    warn(f"{name} gives users {users} no power{where}: {reason}")


def _warn_unconverged(name: str, converged: Array, goal: str) -> None:
    if not converged.all():
        warn(
            f"{name} stopped short of {goal} in {(~converged).sum()} of {converged.size} draws; "
            "the result keeps the limits and is what its beamformers achieve"
        )


def mrt(
    scenario: Scenario,
    *,
    metric: MetricLike = "rate",
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> OperatingPoint:
    """Maximum ratio transmission: beams along D_k h_k, equal powers up to the tightest limit."""
    model = compiled(scenario)
    directions = (scenario.channel.conj() * model.serving).swapaxes(-1, -2)
    plan = Plan(threads, progress, executor)
    return _at_full_power("mrt", model, _unit_columns(directions), metric, plan)


def _slnr_directions(scenario: Scenario, plan: Plan) -> Array:
    mu, lam = (np.full(n, 1 / n) for n in (scenario.users, scenario.limits))
    return _unit_columns(explicit(scenario, mu, lam, **plan._asdict()).beamformers)


def slnr(
    scenario: Scenario,
    *,
    metric: MetricLike = "rate",
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> OperatingPoint:
    """Signal-to-leakage-and-noise beamforming, also known as regularised zero-forcing.

    The directions are Strategy 1's for equal mu and equal lam. The powers are equal, up to the
    tightest limit.
    """
    model = compiled(scenario)
    plan = Plan(threads, progress, executor)
    return _at_full_power("slnr", model, _slnr_directions(scenario, plan), metric, plan)


def dvsinr(
    scenario: Scenario,
    *,
    metric: MetricLike = "rate",
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> OperatingPoint:
    """Distributed virtual SINR beamforming, in which each station uses only its own channels.

    Station j beams along (sigma_k^2 / p_jk I + sum_{i != k} h_ji h_ji^H)^-1 h_jk with power p_jk.
    The powers are this library's choice: a station's budget is what its antennas could radiate if
    all active antennas sent equally, under the limits that concern it, and it is split in
    proportion to |h_jk|^2. The result is scaled to the tightest limit.
    """
    model = compiled(scenario)
    beamformers = np.zeros(scenario.channel.shape, complex).swapaxes(-1, -2).copy()
    usage = even_usage(model)
    ends = np.cumsum(scenario.antennas)
    ever = np.asarray(scenario.serves.reshape(-1, scenario.stations, scenario.users).any(axis=0))
    for j in np.flatnonzero(ever.any(axis=1)):
        own = slice(ends[j] - scenario.antennas[j], ends[j])
        tightest = usage[..., own].max(axis=-1, keepdims=True)
        budget = scenario.antennas[j] / np.where(tightest > 0, tightest, np.inf)
        rows = scenario.channel[..., own] * scenario.coordinates[..., j, :, None]
        served = np.flatnonzero(ever[j])
        gains = (abs(rows[..., served, :]) ** 2).sum(axis=-1) * scenario.serves[..., j, served]
        total = gains.sum(axis=-1, keepdims=True)
        powers = budget * gains / np.where(total > 0, total, 1)
        # Including user k's own term leaves the direction as it is, so one SVD serves all users.
        left, values, right = np.linalg.svd(rows, full_matrices=False)
        values = np.where(values > 1e-14 * values[..., :1], values, 0)[..., None]
        power, noise = powers[..., None, :], scenario.noise[..., None, served]
        filtered = values * power / (noise + power * values**2)
        directions = right.conj().swapaxes(-1, -2) @ (
            filtered * left[..., served, :].conj().swapaxes(-1, -2)
        )
        beamformers[..., own, served] = _unit_columns(directions) * np.sqrt(power)
    plan = Plan(threads, progress, executor)
    return _at_full_power("dvsinr", model, beamformers, metric, plan)


def zero_forcing(
    scenario: Scenario,
    utility: str = "sum",
    *,
    weights: ArrayLike | None = None,
    metric: MetricLike = "rate",
    schedule: bool = False,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> OperatingPoint:
    """The best beamformers that cause no interference, under any limits.

    They maximise the weighted sum rate (``"sum"``) or the least rate over weight (``"min"``) for
    ideal hardware and exact channels, and are then evaluated in the scenario, in ``metric``. A user
    who cannot be reached without disturbing another gets no power, with a warning, and is left out
    of the utility. With more users than antennas, that is usually everyone.

    schedule : adds users one at a time, each time the one who raises the weighted sum rate most,
        for as long as it grows. The utility is then for those, and the others get nothing.

    >>> from paretobeam import TotalPower
    >>> crowded = Scenario([[1, 0], [0, 1], [0.5, 0.5]], TotalPower(6))
    >>> zero_forcing(crowded, schedule=True).performance.round(5)
    array([2., 2., 0.])
    """
    model = compiled(scenario)
    goal = Utility(_checks.choice("utility", utility, ("sum", "min")))
    shares = _checks.weights("weights", weights, scenario.users)
    plan = Plan(threads, progress, executor)
    kernel = partial(_zero_forcing, goal, _checks.flag("schedule", schedule))
    job = Job("zero_forcing", kernel, per_user(metric, model.users), plan)
    values = job.run(model, weights=(shares, 1))
    _warn_unserved(
        "zero_forcing",
        values.pop("served"),
        "no beam reaches them without disturbing another user; schedule=True chooses among them",
    )
    _warn_unconverged("zero_forcing", values.pop("converged"), "its optimum")
    return from_arrays(OperatingPoint, values)


def wmmse(
    scenario: Scenario,
    *,
    weights: ArrayLike | None = None,
    metric: MetricLike = "rate",
    start: Start | None = None,
    tol: float = _WMMSE.tolerance,
    max_iterations: int = _WMMSE.iterations,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> OperatingPoint:
    """A local optimum of the weighted sum rate, by the weighted MMSE algorithm, under any limits.

    It begins at ``start``, a point or ``(..., N, K)`` beamformers, by default ``slnr``, scaled to
    the tightest limit. The rate never falls. It stops when the optimality conditions hold to the
    relative error ``tol``, and warns if ``max_iterations`` comes first. ``metric`` only sets how
    the result is reported.
    """
    model = compiled(scenario)
    shares = _checks.weights("weights", weights, scenario.users)
    options = WmmseOptions(
        _checks.positive_number("tol", tol),
        _checks.whole_number("max_iterations", max_iterations, 0),
    )
    first = checked_start(model, start) or {"start": (_slnr_directions(scenario, Plan(threads)), 2)}
    plan = Plan(threads, progress, executor)
    job = Job("wmmse", partial(_wmmse, options), per_user(metric, model.users), plan)
    values = job.run(model, weights=(shares, 1), **first)
    _warn_unserved("wmmse", values.pop("served"), _UNREACHED)
    _warn_unconverged(
        "wmmse", values.pop("converged"), "a stationary point (see max_iterations and tol)"
    )
    return from_arrays(OperatingPoint, values)
