"""What the users receive, in operations that NumPy and PyTorch share, for derivatives."""

from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._run.compiled import CompiledScenario


class Surroundings(NamedTuple):
    """All that a user's SINR depends on, apart from the channel and the beamformers."""

    coordinating: Any
    noise: Any
    squared_evm: Any
    """``(..., 1, N)``"""
    error_variance: Any
    others: Any
    """``(K, K)``: 1 off the diagonal."""

    @classmethod
    def of(cls, model: CompiledScenario) -> "Surroundings":
        variance = np.zeros(1) if model.error_variance is None else model.error_variance
        squared_evm = model.evm[..., None, :] ** 2
        return cls(model.coordinating, model.noise, squared_evm, variance, 1 - np.eye(model.users))


class Reception(NamedTuple):
    amplitudes: Any
    """``(..., K, K)``: of each beam at each user."""
    spread: Any
    """``(..., K, N)``: the distortion per unit of an antenna's power; 0 if there is none."""
    radiated: Any
    """``(..., 1, N)``: each antenna's power."""
    signal: Any
    disturbance: Any
    """``(..., K)``: noise, interference and distortion."""

    def log_sinr_slopes(self, omega: Array) -> tuple[Array, Array]:
        """Of sum_k omega_k log SINR_k: in each amplitude's power, and in each disturbance."""
        on_signal = omega / np.where(self.signal > 0, self.signal, 1)
        on_disturbance = -omega / self.disturbance
        own = np.eye(omega.shape[-1], dtype=bool)
        return np.where(own, on_signal[..., None], on_disturbance[..., None]), on_disturbance


def power_of(amplitude: Any) -> Any:
    return amplitude.real**2 + amplitude.imag**2


def receive(channel: Any, beamformers: Any, around: Surroundings) -> Reception:
    """The beamformers are zero on the antennas that do not serve their user."""
    amplitudes = (channel * around.coordinating) @ beamformers
    received, radiated = power_of(amplitudes), power_of(beamformers).sum(-1)[..., None, :]
    disturbance = around.noise + (received * around.others).sum(-1)
    spread = 0
    if around.squared_evm.any() or around.error_variance.any():
        spread = power_of(channel) * around.squared_evm
        spread = (spread + around.error_variance * (1 + around.squared_evm)) * around.coordinating
        disturbance = disturbance + (spread * radiated).sum(-1)
    return Reception(amplitudes, spread, radiated, received.diagonal(0, -2, -1), disturbance)
