"""Adaptive rays: their cost beside unrelated rays, and their number beside a uniform grid's."""

import numpy as np
from common import report, timings, workload

import paretobeam as pb
from paretobeam._regions.adaptive import cuts, single_user_bounds
from paretobeam._run import core


def proves(region: pb.Region, gap: float) -> bool:
    """Whether a grid's rays leave no corner further than this."""
    rays = vars(region.rays)
    staircase = core.Staircase(*single_user_bounds(rays), gap)
    staircase.add(rays["performance"], cuts(rays))
    return not len(staircase.aim(2**62))


def least_grid(scenario: pb.Scenario, gap: float) -> int:
    """The rays of the coarsest grid that bisection finds to prove the gap."""
    low, high = 1, 2
    while not proves(pb.boundary(scenario, high), gap):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if proves(pb.boundary(scenario, middle), gap) else (middle, high)
    return len(pb.boundary(scenario, high))


def measure(name: str, gap: float) -> None:
    scenario = workload(name)
    region = pb.boundary(scenario, gap=gap)
    alpha = np.random.default_rng(0).dirichlet(np.ones(scenario.users), len(region))
    fresh = pb.boundary_point(scenario, alpha).performance
    beyond = max((point - region.performance).max(axis=1).min() for point in fresh)
    assert beyond <= region.gap <= gap
    adaptive, unrelated = timings(
        lambda: pb.boundary(scenario, gap=gap, threads=1),
        lambda: pb.boundary_point(scenario, alpha, threads=1),
        repeats=31,
    )
    detail = f"{len(region):,} rays in {adaptive * 1e3:.3g} ms"
    report(f"{name} to {gap} bit: cost over unrelated rays", adaptive / unrelated, detail, most=2)
    grid = least_grid(scenario, region.gap)
    report("  a uniform grid's rays over these", grid / len(region), f"{grid:,} rays")


if __name__ == "__main__":
    measure("A", 0.01)
    measure("B", 0.05)
