"""What given beamformers achieve."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._errors import InputError, warn
from .._model.metrics import MetricLike, per_user
from .._model.scenario import Scenario, compiled
from .._results import OperatingPoint, from_arrays
from .._run import core
from .._run.batch import Arrays, Job, Plan
from .._run.compiled import CompiledScenario
from .._run.memory import EVALUATING

Start: TypeAlias = OperatingPoint | ArrayLike


def evaluate(
    scenario: Scenario,
    beamformers: ArrayLike,
    *,
    metric: MetricLike = "rate",
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> OperatingPoint:
    """The SINR, performance and usage of any beamformers, whether or not they keep the limits.

    SINR_k = |h_k^H w_k|^2 / (sigma_k^2 + interference + distortion), the paper's equation (3).
    ``beamformers`` is ``(..., N, K)``. Entries on antennas that do not serve their user are set to
    zero, as the paper's D_k does, with a warning.

    >>> from paretobeam import TotalPower
    >>> evaluate(Scenario([[1, 1j]], TotalPower(4)), [[1], [-1j]]).sinr
    array([4.])
    """
    model = compiled(scenario)
    w = checked_beamformers("beamformers", model, beamformers)
    values = measure(model, w, metric, Plan(threads, progress, executor), full_power=False)
    del values["served"]
    return from_arrays(OperatingPoint, values)


def measure(
    model: CompiledScenario, beamformers: Array, metric: MetricLike, plan: Plan, *, full_power: bool
) -> Arrays:
    """An operating point's fields, and ``served``: whether a serving antenna reaches each user."""
    job = Job(
        "evaluate",
        partial(_evaluate, full_power),
        per_user(metric, model.users),
        plan,
        pair_bytes=EVALUATING,
    )
    return job.run(model, beamformers=(beamformers, 2))


def _evaluate(full_power: bool, call: core.Call, items: Arrays) -> Arrays:
    return core.evaluate(call, items["beamformers"], full_power=full_power)


def checked_start(model: CompiledScenario, start: object) -> dict[str, tuple[Array, int]]:
    """A job's argument ``start``, from a point, beamformers or None.

    Their scale does not count, and is brought to where their powers fit a double.
    """
    if start is None:
        return {}
    w = checked_beamformers("start", model, getattr(start, "beamformers", start))
    exponent = np.frexp(abs(w).max(axis=(-2, -1), keepdims=True))[1]
    return {"start": (np.ldexp(w.real, -exponent) + 1j * np.ldexp(w.imag, -exponent), 2)}


def checked_beamformers(name: str, model: CompiledScenario, value: object) -> Array:
    w = _checks.finite_complex(name, value)
    allowed = model.serving.swapaxes(-1, -2)
    if w.shape[-2:] != allowed.shape[-2:]:
        raise InputError(
            f"{name} has shape {w.shape}, but needs (..., antennas, users) = "
            f"(..., {allowed.shape[-2]}, {allowed.shape[-1]})"
        )
    if not allowed.all():
        _checks.broadcast({"scenario": model.shape, name: w.shape[:-2]})
        stray = ~allowed & (w != 0)
        if stray.any():
            n, k = np.unravel_index(stray.argmax(), stray.shape)[-2:]
            warn(f"{name}[{n}, {k}] counts as zero: antenna {n} does not serve user {k}")
    return w
