"""The derivative of an optimum, from the answer alone. docs/gradients.md derives it.

At fixed beamformers, d value = sum_k omega_k d log SINR_k - sum_l pi_l d usage_l. Up to one factor,
omega_k is mu_k times user k's disturbance over its noise, and pi_l is lam_l.
"""

from collections.abc import Callable

import numpy as np

from .._checks import Array
from .._model.metrics import Metric
from .._model.reception import Surroundings, receive
from .._results import Gradient
from .._run.batch import Arrays
from .._run.compiled import CompiledScenario, with_batch
from .._run.options import Utility
from .multipliers import fit_multipliers

_STEP = 1e-6  # relative, for a metric's slope
_MISMATCH = 1e-4  # between the utility's gradient and the normal, beyond which that is not trusted
_HELD = 1 + 1e-3  # A user within this factor of its minimum may be held by it.

Weighting = Callable[[Array], tuple[Array, Array]]
"""From the omega for a factor of 1, gives the true omega and pi."""


def of_power(model: CompiledScenario, values: Arrays) -> Gradient:
    return _gradient(model, values, "upper", lambda normal: (-normal, -values["lam"]))


def of_level(
    model: CompiledScenario, values: Arrays, alpha: Array, metrics: tuple[Metric, ...]
) -> Gradient:
    def weighting(normal: Array) -> tuple[Array, Array]:
        # A user who cannot gain, and has the certificate's weight, makes the factor 0.
        cost = np.where(values["mu"] * alpha > 0, normal * alpha / _slopes(metrics, values), 0)
        factor = 1 / cost.sum(axis=-1, keepdims=True)
        return factor * normal, factor * values["lam"]

    return _gradient(model, values, "lower", weighting)


def of_utility(
    model: CompiledScenario,
    values: Arrays,
    utility: Utility,
    weights: Array,
    minimum: Array,
    metrics: tuple[Metric, ...],
) -> Gradient:
    value, performance = np.asarray(values["lower"])[..., None], values["performance"]
    if utility is Utility.MIN:
        return of_level(model, values, weights * (weights * value * _HELD >= minimum), metrics)

    def weighting(normal: Array) -> tuple[Array, Array]:
        own = weights * _slopes(metrics, values)
        if utility is not Utility.SUM:
            rise = (value / performance) ** (1 if utility is Utility.GEOMETRIC else 2)
            own = np.where(own > 0, own * rise / weights.sum(axis=-1, keepdims=True), 0)
        held = (performance <= minimum * _HELD) & (minimum > 0)
        free_own, free_normal = ((a * ~held).sum(axis=-1, keepdims=True) for a in (own, normal))
        steepest = np.where(normal > 0, own / normal, 0).max(axis=-1, keepdims=True)
        factor = np.where((free_own > 0) & (free_normal > 0), free_own / free_normal, steepest)
        omega, prices = np.where(held, factor * normal, own), factor * values["lam"]
        off = abs(omega - factor * normal).sum(axis=-1) > _MISMATCH * omega.sum(axis=-1)
        draws = with_batch(model.draws, off.shape, 0)
        for i in map(tuple, np.argwhere(off & np.isfinite(values["lower"]))):
            beams, usage = values["beamformers"][i], values["usage"][i]
            fit_multipliers(model.take(draws[i]), beams, usage, held[i], omega[i], prices[i])
        return omega, prices

    return _gradient(model, values, "lower", weighting)


def _slopes(metrics: tuple[Metric, ...], values: Arrays) -> Array:
    """d g_k / d log SINR_k; 0 where g_k rises no further."""
    sinr = values["sinr"]
    slopes = np.empty(sinr.shape)
    for metric in set(metrics):
        users = [k for k, one in enumerate(metrics) if one is metric]
        points = np.multiply.outer([1 - _STEP, 1, 1 + _STEP], sinr[..., users])
        below, here, above = -metric.error(points) if hasattr(metric, "error") else metric(points)
        slopes[..., users] = np.where(above > here, (above - below) / (2 * _STEP), 0)
    return slopes


def _gradient(model: CompiledScenario, values: Arrays, value: str, weigh: Weighting) -> Gradient:
    around, beams = Surroundings.of(model), values["beamformers"]
    heard = receive(model.channel, beams, around)
    with np.errstate(divide="ignore", invalid="ignore"):
        omega, prices = weigh(values["mu"] * heard.disturbance / model.noise)
        known = np.where(np.isfinite(values[value]), 1.0, np.nan)[..., None]
        on_power, noise = heard.log_sinr_slopes(np.where(heard.signal > 0, omega, 0) * known)
        limits = prices * known * values["usage"] / model.q
    channel = (on_power * heard.amplitudes) @ beams.conj().swapaxes(-1, -2)
    if model.evm.any():
        channel += noise[..., None] * around.squared_evm * heard.radiated * model.channel
    return Gradient(2 * channel * model.coordinating, noise, limits)
