"""The optima as differentiable functions of a PyTorch channel tensor.

In each function the tensor ``channel`` replaces the scenario's, and further arguments are those of
the plain call. The solver runs on the CPU in double precision. The result is on the channel's
device, in its precision, and can be differentiated once.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._errors import InputError, optional_module
from ._model.reception import Surroundings, power_of, receive
from ._model.scenario import Scenario, compiled, compiled_plain
from ._run.compiled import CompiledScenario
from ._solvers.evaluate import checked_beamformers
from ._solvers.implicit import boundary_point
from ._solvers.maximize import maximize
from ._solvers.power import min_power

optional_module("torch", "torch", "paretobeam.torch")
import torch  # noqa: E402

__all__ = ["best_utility", "boundary_level", "least_power", "performance"]


class _Optimum(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(context: Any, channel: torch.Tensor, value: Any, slope: Any) -> torch.Tensor:
        context.slope, context.like = slope, (channel.shape, channel.dtype)
        return torch.tensor(value, dtype=channel.real.dtype, device=channel.device)

    @staticmethod
    @torch.autograd.function.once_differentiable  # type: ignore[untyped-decorator]
    def backward(context: Any, upstream: torch.Tensor) -> tuple[torch.Tensor, None, None]:
        shape, dtype = context.like
        weight = upstream.cpu().double()[..., None, None]
        # An infeasible draw has no gradient, but may have been masked out of the loss.
        total = torch.where(weight == 0, 0, weight * torch.from_numpy(context.slope))
        total = total.sum_to_size(shape)
        return (total if dtype.is_complex else total.real).to(upstream.device, dtype), None, None


def _tensor(name: str, value: Any) -> torch.Tensor:
    if not isinstance(value, torch.Tensor):
        raise InputError(f"{name} is of type {type(value).__name__}, but must be a torch.Tensor")
    return value if value.is_complex() or value.is_floating_point() else value.double()


def _with_channel(scenario: Scenario, channel: torch.Tensor) -> Scenario:
    compiled(scenario)
    return scenario.replace(channel=channel.detach())


def _solve(
    call: Callable[..., Any], bound: str, scenario: Scenario, channel: Any, *args: Any, **named: Any
) -> torch.Tensor:
    channel = _tensor("channel", channel)
    compiled_plain(scenario, "this function of paretobeam.torch", "torch.performance")
    wanted = channel.requires_grad and torch.is_grad_enabled()
    result = call(_with_channel(scenario, channel), *args, **{**named, "gradient": wanted})
    slope = result.gradient.channel if wanted else None
    return _Optimum.apply(channel, getattr(result, bound), slope)


def boundary_level(
    scenario: Scenario, channel: torch.Tensor, *args: Any, **named: Any
) -> torch.Tensor:
    """``boundary_point(...).lower``. For max-min fairness, that is K times each user's rate."""
    return _solve(boundary_point, "lower", scenario, channel, *args, **named)


def least_power(scenario: Scenario, channel: torch.Tensor, sinr: Any, **named: Any) -> torch.Tensor:
    """``min_power(...).upper``; inf where the targets are infeasible."""
    return _solve(min_power, "upper", scenario, channel, sinr, **named)


def best_utility(
    scenario: Scenario, channel: torch.Tensor, *args: Any, **named: Any
) -> torch.Tensor:
    """``maximize(...).lower``."""
    return _solve(maximize, "lower", scenario, channel, *args, **named)


def _log_det_rates(
    model: CompiledScenario, channel: torch.Tensor, beamformers: torch.Tensor
) -> torch.Tensor:
    """In double precision, as single would lose the noise beside interference 60 dB above it."""
    form, (users, antennas) = model.form, model.serving.shape[-2:]
    own = len(form.channel_names)

    def constant(array: Any) -> torch.Tensor:
        return torch.tensor(array, dtype=torch.float64, device=channel.device)

    # From here on, the axes are (..., S, K, M, N), and (..., S, K, N, D) for the beams.
    each = (users, form.receive, antennas)
    heard = model.coordinating[..., None, :, None, :] / model.noise[..., None, :, None, None]
    rows = channel.reshape(*channel.shape[:-own], form.subcarriers, *each).cdouble()
    rows = rows * constant(np.sqrt(heard))
    beams = beamformers.reshape(
        *beamformers.shape[:-own], form.subcarriers, antennas, users, form.most_streams
    )
    allowed = model.serving[..., None, :, :, None] & form.allowed(users)[:, None]
    beams = beams.cdouble().transpose(-3, -2) * constant(allowed)

    leaked = (
        torch.einsum("...kmn,...jnd->...kmjd", rows, beams)
        * constant(1 - np.eye(users))[:, None, :, None]
    )
    leaked = leaked.flatten(-2)
    radiated = power_of(beams).sum((-3, -1))[..., None, None, :]
    squared_evm, noise = model.evm[..., None, None, None, :] ** 2, constant(np.ones(form.receive))
    if model.error_variance is not None:
        variance = model.by_subcarrier("error_variance")
        variance = variance.reshape(*variance.shape[:-2], *each) * heard * (1 + squared_evm)
        noise = noise + (constant(variance) * radiated).sum(-1)
    disturbance = leaked @ leaked.mH + torch.diag_embed(noise)
    if squared_evm.any():
        disturbance = disturbance + (rows * constant(squared_evm) * radiated) @ rows.mH
    white = torch.linalg.solve_triangular(
        torch.linalg.cholesky(disturbance), rows @ beams, upper=False
    )
    return torch.log1p(torch.linalg.svdvals(white) ** 2).sum(-1).mean(-2) / np.log(2)


def performance(scenario: Scenario, channel: torch.Tensor, beamformers: Any) -> torch.Tensor:
    """The ``(..., K)`` rates of ``(..., N, K)`` beamformers, whether or not they keep the limits.

    With streams or a band, the beamformers have those axes too, and the rates are log-det rates.
    This is computed by PyTorch on the channel's device, and is differentiable in both tensors.
    """
    channel = _tensor("channel", channel)
    if not isinstance(beamformers, torch.Tensor):
        beamformers = torch.tensor(np.asarray(beamformers), device=channel.device)
    model = compiled(_with_channel(scenario, channel))
    checked_beamformers("beamformers", model, beamformers.detach())
    precision = torch.promote_types(channel.real.dtype, torch.float32)
    kind = torch.promote_types(precision, torch.complex64)

    def constant(array: Any) -> torch.Tensor:
        return torch.tensor(array, dtype=precision, device=channel.device)

    if not model.form.plain:
        return _log_det_rates(model, channel, beamformers).to(precision)
    # In units of the noise, single precision holds real path losses.
    around, noise = Surroundings.of(model), model.noise[..., None]
    around = around._replace(noise=1.0, error_variance=around.error_variance / noise)
    beams = beamformers.to(kind) * constant(model.serving).mT
    rows = channel.to(kind) * constant(noise**-0.5)
    heard = receive(rows, beams, Surroundings(*map(constant, around)))
    return torch.log1p(heard.signal / heard.disturbance) / np.log(2)
