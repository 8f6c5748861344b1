"""The best sensing while the users keep their minima."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._errors import InputError, warning_once
from .._model.limit_terms import check_bounded_without_data
from .._model.metrics import ErrorMeasure, Metric, MetricLike, per_user
from .._model.scenario import Scenario, compiled_for
from .._results import from_arrays, from_core
from .._run import core, memory
from .._run.batch import Arrays, Job, RunOptions, batch_shape
from .._run.compiled import CompiledScenario
from .._run.options import GoalArrays, SensingOptions
from .._run.shared import with_batch
from .._solvers.implicit import checked_method, ray_job, relative_tolerance
from .._solvers.utility import demands_per_user
from .._status import Status, warn_if_short
from .cramer_rao import CramerRao
from .gain import Gain
from .goal import Goal
from .results import Sensing, TradeOff

_MAX_MIN_TOLERANCE = 1e-8  # The curve is vertical at its end, so that end must be close.
# At that end the goal can fall to next to nothing, which rounding knows only to a few digits. So a
# curve's tolerance is relative to at least this share of its best value.
_LEAST_SCALE = 1e-3


def sense(
    scenario: Scenario,
    goal: Gain | CramerRao,
    minimum: ArrayLike = 0,
    *,
    metric: MetricLike = "rate",
    tol: float = 1e-6,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> Sensing:
    """The signals that serve a sensing goal best, while every user gets ``minimum``.

    The stations send the users' beams, and may add a signal without data on all antennas. That
    signal uses power, and disturbs the users.

    goal : a ``Gain`` or a ``CramerRao``. Its batch axes broadcast against the scenario's.
    minimum : a scalar or ``(..., K)``, in the metric's unit. Minima that cannot be met give
        INFEASIBLE. Those within rounding of the region's boundary are lowered by 2e-10 of their
        SINRs, and the result is for the lowered ones.
    tol : the status is SOLVED when ``upper - lower <= tol * value``.

    >>> from paretobeam import TotalPower, channels
    >>> scenario = Scenario([[1, 1, 1, 1]], TotalPower(10))
    >>> round(float(sense(scenario, Gain(channels.steering([30, -30], 4)), 2).value), 4)
    18.5
    """
    model, aim = _checked("sense", scenario, goal)
    metrics, options = per_user(metric, model.users), SensingOptions(relative_tolerance(tol))
    floor = demands_per_user(model, "minimum", _checks.non_negative("minimum", minimum))
    run = RunOptions(threads, progress, executor)
    values = _solve("sense", model, aim, _targets(metrics, floor), options, metrics, run)
    values = _in_own_terms("sense", aim, values)
    values["degrees"] = with_batch(goal.degrees, values["value"].shape, 1)
    return from_core(Sensing, model.dims, values)


def trade_off(
    scenario: Scenario,
    goal: Gain | CramerRao,
    points: int = 21,
    *,
    metric: MetricLike = "rate",
    tol: float = 1e-6,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> TradeOff:
    """The Pareto curve between a sensing goal and the performance that all users get.

    It is ``sense`` at so many evenly spaced minima, from 0 to the max-min point. For the signals
    at one of them, pass that minimum to ``sense``. ``tol`` is relative to each gain, or to a
    thousandth of the curve's best where that is more. One over a Cramér-Rao bound counts as a gain.

    >>> from paretobeam import TotalPower
    >>> curve = trade_off(Scenario([[1, 0]], TotalPower(3)), Gain([[0, 1]]), 3)
    >>> curve.minimum.round(3).tolist(), curve.lower.round(3).tolist()
    ([0.0, 1.0, 2.0], [3.0, 2.0, 0.0])
    """
    model, aim = _checked("trade_off", scenario, goal)
    metrics, options = per_user(metric, model.users), SensingOptions(relative_tolerance(tol), False)
    shares = np.linspace(0, 1, _checks.whole_number("points", points, 2))
    shape = _checks.broadcast({"scenario": model.shape, "goal": goal.shape})
    run = RunOptions(threads, progress, executor)
    with warning_once():
        fair = _max_min(model, metrics, run._replace(progress=False))
        least = fair["performance"][..., model.dims.scheduled(model.users)].min(axis=-1)
        # The points go first while they are solved, where they broadcast against any batch.
        minima = np.multiply.outer(shares, with_batch(least, shape, 0))
        targets = np.minimum(_targets(metrics, minima[..., None]), fair["sinr"])
        values = _solve("trade_off", model, aim, targets, options, metrics, run)
        gap, scale = values["upper"] - values["lower"], _LEAST_SCALE * values["lower"][0]
        values["status"][(gap >= 0) & (gap <= options.tolerance * scale)] = Status.SOLVED
        values = _in_own_terms("trade_off", aim, values)
    curve = {"minimum": minima} | {name: values[name] for name in ("lower", "upper", "status")}
    words = {"minimised": goal._minimised, "quantity": goal._label, "metric": _label(metrics)}
    return from_arrays(
        TradeOff,
        {name: np.ascontiguousarray(np.moveaxis(a, 0, -1)) for name, a in curve.items()}
        | {name: np.full(shape, word) for name, word in words.items()},
    )


def _checked(call: str, scenario: Any, goal: Any) -> tuple[CompiledScenario, Goal]:
    model = compiled_for(call, scenario)
    if not isinstance(goal, Goal):
        raise InputError(
            f"goal is of type {type(goal).__name__}, but must be Gain(rows) or a CramerRao"
        )
    if goal.antennas != model.channel.shape[-1]:
        raise InputError(
            f"goal is for {goal.antennas} antennas, but the scenario has {model.channel.shape[-1]}"
        )
    check_bounded_without_data(model)
    return model, goal._for(model)


def _targets(metrics: tuple[Metric, ...], minimum: Array) -> Array:
    """``(..., K)`` in SINR. ``minimum`` has K entries, or one for all."""
    floor = np.broadcast_to(minimum, (*minimum.shape[:-1], len(metrics)))
    if all(metric is metrics[0] for metric in metrics):
        return np.asarray(metrics[0].inverse(floor))
    return np.stack([metric.inverse(floor[..., k]) for k, metric in enumerate(metrics)], -1)


def _max_min(model: CompiledScenario, metrics: tuple[Metric, ...], run: RunOptions) -> Arrays:
    """Its point is achieved even where rounding keeps the bounds apart, which is enough."""
    job = ray_job("trade_off", checked_method("dual", _MAX_MIN_TOLERANCE), metrics, run)
    scheduled = model.dims.scheduled(model.users)
    alpha = scheduled / scheduled.sum()
    values = job.run(model, alpha=(alpha, 1), start=(0 * alpha, 1))
    if (values["lower"] > values["upper"]).any():
        warn_if_short("trade_off's max-min point", values)
    return values


def _label(metrics: tuple[Metric, ...]) -> str:
    if len({metric._label for metric in metrics}) > 1:
        return Metric._label
    return metrics[0]._label + " saved" * isinstance(metrics[0], ErrorMeasure)


def _kernel(goals: GoalArrays, options: SensingOptions, call: core.Call, items: Arrays) -> Arrays:
    return core.sense(call, goals, items["goal"], items["minimum"], options)


def _solve(
    call: str,
    model: CompiledScenario,
    goal: Goal,
    targets: Array,
    options: SensingOptions,
    metrics: tuple[Metric, ...],
    run: RunOptions,
) -> Arrays:
    """The bounds are on the merit, which is a gain, or one over a Cramér-Rao bound."""
    arguments = {"goal": (goal._places, 0), "minimum": (targets, 1)}
    count = math.prod(batch_shape(model, arguments))
    memory.require_sensing(call, model, goal._arrays, count * options.covariance)
    return Job(call, partial(_kernel, goal._arrays, options), metrics, run).run(model, **arguments)


def _in_own_terms(call: str, goal: Goal, values: Arrays) -> Arrays:
    values = values | {name: np.asarray(a) for name, a in goal._in_own_terms(values).items()}
    warn_if_short(call, values)
    return values
