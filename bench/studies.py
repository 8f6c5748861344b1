"""Clusters per draw, the least total power, and gradients, each against what users would run."""

import cvxpy as cp
import numpy as np
import torch
from common import POWER, report, timings, two_core_ceiling, workload
from cvxpylayers.torch import CvxpyLayer

import paretobeam as pb
from cone_reference import Bisection
from paretobeam.torch import least_power


def cell_free() -> None:
    rng = np.random.default_rng(0)
    gains = pb.from_db(-rng.uniform(0, 30, (1000, 12, 32)))
    channel = pb.channels.rayleigh((1000, 12, 64), variance=np.repeat(gains, 2, axis=-1), rng=rng)
    serves = pb.channels.strongest(gains, 4)

    def solve(drops: int | slice, threads: int) -> pb.BoundaryPoint:
        scenario = pb.Scenario(
            channel[drops], pb.StationPower(POWER), antennas=[2] * 32, serves=serves[drops]
        )
        return pb.boundary_point(scenario, threads=threads)

    def loop() -> list[float]:
        return [solve(i, 1).lower for i in range(len(channel))]

    np.testing.assert_allclose(solve(slice(None), 2).lower, loop(), rtol=1e-12)
    looped, one, two = timings(
        loop, lambda: solve(slice(None), 1), lambda: solve(slice(None), 2), repeats=5
    )
    report("1,000 drops: the loop / one call", looped / one, f"{one:.2f} s", least=1)
    report("  two threads / one", one / two, f"hashing gains {two_core_ceiling():.2f}", least=1.5)


def total_power() -> None:
    """Targets 1 dB inside the boundary, where limits bind."""
    scenario = workload("C")
    alpha = np.random.default_rng(0).dirichlet(np.ones(scenario.users), 1000)
    targets = 0.8 * pb.boundary_point(scenario, alpha).sinr

    def ours() -> pb.MinPower:
        return pb.min_power(scenario, targets, objective="total", threads=1)

    found, peers = ours(), {}
    assert (found.status == pb.Status.SOLVED).all()
    for solver in ("ECOS", "CLARABEL"):
        program = Bisection(scenario, solver, total=True)

        def theirs(program: Bisection = program) -> list[float]:
            return [program.factor(sinr) for sinr in targets[:10]]

        np.testing.assert_allclose(theirs(), found.upper[:10], rtol=1e-5)
        peers[solver] = timings(theirs, repeats=3)[0] / 10
    seconds = timings(ours)[0] / len(targets)
    binding = (found.usage.max(axis=1) > 0.999).mean()
    times = ", ".join(f"{name} {time * 1e3:.0f} ms" for name, time in peers.items())
    detail = f"{seconds * 1e6:.0f} us, a limit binds in {binding:.0%}; {times}"
    report(
        "least total power on C / faster CVXPY", min(peers.values()) / seconds, detail, least=300
    )


def least_usage_layer(users: int, antennas: int, sinr: float, q: float) -> CvxpyLayer:
    """From the channel's real and imaginary parts to the root of the least usage."""
    real, imag = cp.Parameter((users, antennas)), cp.Parameter((users, antennas))
    a, b, root = cp.Variable((antennas, users)), cp.Variable((antennas, users)), cp.Variable()
    re, im = real @ a - imag @ b, real @ b + imag @ a
    cones = [cp.SOC(root * q**0.5, cp.hstack([a[n], b[n]])) for n in range(antennas)]
    for k in range(users):
        others = [j for j in range(users) if j != k]
        rest = cp.hstack([np.ones(1), re[k, others], im[k, others]])
        cones.append(cp.SOC(re[k, k] / sinr**0.5, rest))
    return CvxpyLayer(cp.Problem(cp.Minimize(root), cones), [real, imag], [root])


def gradients() -> None:
    channel = torch.tensor(pb.channels.rayleigh((256, 4, 4), rng=0), requires_grad=True)
    scenario = pb.Scenario(np.eye(4), pb.AntennaPower(POWER / 4))
    layer = least_usage_layer(4, 4, 1.0, POWER / 4)

    def with_gradient(value: torch.Tensor) -> tuple[np.ndarray, np.ndarray]:
        return value.detach().numpy(), torch.autograd.grad(value.sum(), channel)[0].numpy()

    def ours() -> tuple[np.ndarray, np.ndarray]:
        return with_gradient(least_power(scenario, channel, 1.0, threads=1))

    def theirs() -> tuple[np.ndarray, np.ndarray]:
        return with_gradient(layer(channel.real, channel.imag)[0] ** 2)

    # The peer runs at its default accuracy, which is far below ours.
    for mine, peer in zip(ours(), theirs(), strict=True):
        assert np.median(abs(peer - mine) / abs(mine)) < 0.01
    one, peer = timings(ours, theirs, repeats=5) / len(channel)
    detail = f"{one * 1e6:.0f} us; {peer * 1e3:.1f} ms"
    report("value and gradient, 4x4 / cvxpylayers", peer / one, detail, least=100)


if __name__ == "__main__":
    torch.set_num_threads(1)
    cell_free()
    total_power()
    gradients()
