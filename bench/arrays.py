"""Small and large arrays against batched NumPy, per draw on one thread."""

from collections.abc import Callable
from functools import partial

import numpy as np
from common import POWER, geometric_mean, report, timings

import numpy_solvers
import paretobeam as pb

# Users, antennas, and the antennas under each limit.
LARGE = {
    "8x64, total": (8, 64, 64),
    "16x256, total": (16, 256, 256),
    "64x1024, total": (64, 1024, 1024),
    "16x64, per antenna": (16, 64, 1),
    "16x256, per antenna": (16, 256, 1),
    "64x1024, per antenna": (64, 1024, 1),
    "20 users, 100 stations of 4": (20, 400, 4),
}


def draws(users: int, antennas: int, size: int, count: int = 0) -> pb.Scenario:
    """Stations have link gains that are uniform over 40 dB."""
    rng = np.random.default_rng(users * antennas)
    count = count or max(16, 2**18 // (users * antennas))
    limits, variance = antennas // size, 1.0
    if 1 < size < antennas:
        variance = np.repeat(pb.from_db(-rng.uniform(0, 40, (count, users, limits))), size, -1)
    channel = pb.channels.rayleigh((count, users, antennas), variance=variance, rng=rng)
    return pb.Scenario(channel, pb.StationPower(POWER / limits), antennas=[size] * limits)


def peer_seconds(peer: Callable, channel: np.ndarray, ours: Callable) -> tuple[float, float]:
    """Our time and the peer's, which gets the batch size that suits it best."""

    def in_blocks(size: int) -> None:
        for first in range(0, len(channel), size):
            peer(channel[first : first + size])

    blocks = [partial(in_blocks, max(1, len(channel) // parts)) for parts in (1, 4, 16)]
    seconds = timings(ours, *blocks, repeats=7) / len(channel)
    return seconds[0], seconds[1:].min()


def compare(name: str, scenario: pb.Scenario, ours: Callable, peer: Callable, goal: float) -> float:
    own, theirs = peer_seconds(peer, scenario.channel, lambda: ours(scenario, threads=1))
    report(
        f"{name} / NumPy", theirs / own, f"{own * 1e6:,.0f} us, {theirs * 1e6:,.0f} us", least=goal
    )
    return theirs / own


def achieved(scenario: pb.Scenario, peer: Callable) -> np.ndarray:
    point = pb.evaluate(scenario, peer(scenario.channel))
    np.testing.assert_allclose(point.usage.max(axis=1), 1, rtol=1e-9)
    return point.performance


def max_min(name: str) -> float:
    users, antennas, size = LARGE[name]
    scenario = draws(users, antennas, size)
    peer = partial(numpy_solvers.max_min_total, q=POWER)
    if size < antennas:
        peer = partial(numpy_solvers.max_min_shared, q=POWER * size / antennas, size=size)
    found = pb.boundary_point(scenario)
    assert (found.status == pb.Status.SOLVED).all()
    np.testing.assert_allclose(achieved(scenario, peer).min(axis=1) * users, found.lower, 2e-6)
    return compare(f"max-min {name}", scenario, pb.boundary_point, peer, 1)


def baseline(ours: Callable, peer: Callable, users: int, antennas: int, count: int) -> None:
    """NumPy has no peer under per-antenna limits, so there its time is that for a total limit."""
    scenario, peer = draws(users, antennas, antennas, count), partial(peer, q=POWER)
    rates = ours(scenario).performance.sum(axis=1)
    np.testing.assert_allclose(achieved(scenario, peer).sum(axis=1), rates, rtol=1e-5)
    name = f"{ours.__name__} {users}x{antennas}"
    compare(f"{name}, total", scenario, ours, peer, 1)
    compare(f"{name}, per antenna", draws(users, antennas, 1, 4), ours, peer, 0)


def small(users: int, size: int) -> float:
    scenario = draws(users, users, size, 2**15 // users)
    assert (pb.boundary_point(scenario).status == pb.Status.SOLVED).all()
    own, unit = peer_seconds(
        numpy_solvers.regularised_inverse,
        scenario.channel,
        lambda: pb.boundary_point(scenario, threads=1),
    )
    name = f"{users}x{users}, {'per antenna' if size == 1 else 'total'}"
    report(f"max-min {name}, in inverses", own / unit, f"{own * 1e6:.2f} us")
    return own / unit


def steepest_step(call: Callable[[pb.Scenario], object], per_antenna: bool) -> None:
    """The largest rise in time between array sizes a quarter apart."""
    sizes = [round(8 * 1.25**i) for i in range(20)]
    scenarios = [draws(4, n, 1 if per_antenna else n, 128) for n in sizes]
    seconds = timings(*(partial(call, scenario) for scenario in scenarios), repeats=5)
    rises = seconds[1:] / seconds[:-1]
    at = rises.argmax()
    name = f"{call.__name__}, {'per antenna' if per_antenna else 'total'}"
    report(f"{name}, steepest step", rises[at], f"4 users, {sizes[at]} to {sizes[at + 1]} antennas")


def explicit(scenario: pb.Scenario) -> None:
    pb.explicit(scenario, np.ones(scenario.users), np.ones(scenario.limits), threads=1)


def boundary_point(scenario: pb.Scenario) -> None:
    pb.boundary_point(scenario, threads=1)


if __name__ == "__main__":
    report("max-min, geometric mean", geometric_mean(map(max_min, LARGE)), least=3)
    for shape in ((8, 64), (16, 256)):
        baseline(pb.zero_forcing, numpy_solvers.zero_forcing_total, *shape, 256)
        baseline(pb.wmmse, numpy_solvers.wmmse_total, *shape, 32)
    costs = [small(users, size) for users in (2, 4, 8) for size in (users, 1)]
    report("small arrays, geometric mean", geometric_mean(costs), most=5)
    for call in (explicit, boundary_point):
        for per_antenna in (False, True):
            steepest_step(call, per_antenna)
