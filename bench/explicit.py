"""The explicit strategy against batched NumPy, per point on one thread."""

import numpy as np
from common import report, timings, two_core_ceiling, workload

import paretobeam as pb
from numpy_peer import Strategy2
from paretobeam._run.core import ISA


def interior(scenario: pb.Scenario, count: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    mu, lam = (rng.dirichlet(np.ones(n), count) for n in (scenario.users, scenario.limits))
    return mu, lam


def compare(name: str, seconds: np.ndarray, counts: tuple[int, int], goal: float) -> None:
    ours, two, theirs = seconds[0] / counts[0], seconds[1] / counts[0], seconds[2] / counts[1]
    report(
        f"{name} / NumPy",
        theirs / ours,
        f"{ours * 1e9:,.0f} ns, {theirs * 1e9:,.0f} ns",
        least=goal,
    )
    report(f"{name}, two threads / one", ours / two, least=1.7)


def sweep(name: str, step: float) -> None:
    scenario = workload(name)
    peer = Strategy2(scenario)
    region = pb.sweep(scenario, step)
    rows = np.random.default_rng(0).integers(len(region), size=500)
    z = np.array([np.r_[p.mu, p.lam] for p in map(region.point, rows)])
    inside = z[:, scenario.users :].all(axis=1)
    np.testing.assert_allclose(region.sinr[rows[inside]], peer(z[inside], False)[1], 1e-8, 1e-12)

    z = np.hstack(interior(scenario, 200_000))
    seconds = timings(
        lambda: pb.sweep(scenario, step, threads=1),
        lambda: pb.sweep(scenario, step, threads=2),
        lambda: peer(z, False),
        repeats=21,
    )
    compare(
        f"sweep {name} ({len(region):,} points)",
        seconds,
        (len(region), len(z)),
        20 if ISA == "avx512" else 18,
    )


def explicit(name: str, count: int) -> None:
    scenario = workload(name)
    peer = Strategy2(scenario)
    mu, lam = interior(scenario, count)
    z = np.hstack([mu, lam])
    np.testing.assert_allclose(
        pb.explicit(scenario, mu, lam).beamformers, peer(z, True)[2], 0, 1e-8
    )
    seconds = timings(
        lambda: pb.explicit(scenario, mu, lam, threads=1),
        lambda: pb.explicit(scenario, mu, lam, threads=2),
        lambda: peer(z, True),
        repeats=21,
    )
    compare(f"explicit {name}", seconds, (count, count), 10)


if __name__ == "__main__":
    report("hashing, two threads / one", two_core_ceiling(), "for comparison")
    sweep("A", 0.01)
    sweep("B", 0.02)
    explicit("C", 20_000)
    explicit("D", 5_000)
