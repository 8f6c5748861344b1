"""Boundary points against a parametrised, precompiled CVXPY bisection, on one thread."""

import argparse
import time

import numpy as np
from common import geometric_mean, report, timings, workload

import paretobeam as pb
from cone_reference import Bisection

# Per workload: rays for the dual method, and how many of them the cone solvers take.
RAYS = {"A": (20_000, 10), "B": (10_000, 10), "C": (1000, 3), "E": (500, 2), "D": (200, 1)}


def peer_seconds(scenario: pb.Scenario, solver: str, alpha: np.ndarray) -> tuple[float, float]:
    """Per ray: in all, and inside the solver. The levels must agree with ours."""
    peer = Bisection(scenario, solver)
    peer.solver_seconds = 0
    start = time.perf_counter()
    levels = [peer.level(ray) for ray in alpha]
    seconds = time.perf_counter() - start
    np.testing.assert_allclose(levels, pb.boundary_point(scenario, alpha).lower, rtol=1e-5)
    return seconds / len(alpha), peer.solver_seconds / len(alpha)


def measure(name: str, solvers: list[str]) -> float:
    scenario = workload(name)
    many, few = RAYS[name]
    alpha = np.random.default_rng(0).dirichlet(np.ones(scenario.users), many)
    peers = {solver: peer_seconds(scenario, solver, alpha[:few]) for solver in solvers}
    total, inside = np.min(list(peers.values()), axis=0)

    def solve(rays: np.ndarray, method: str = "dual", threads: int = 1) -> pb.BoundaryPoint:
        return pb.boundary_point(scenario, rays, method=method, threads=threads)

    found = solve(alpha)
    assert (found.status == pb.Status.SOLVED).all()
    one, two = np.divide(timings(lambda: solve(alpha), lambda: solve(alpha, threads=2)), many)
    times = ", ".join(f"{solver} {seconds[0] * 1e3:,.0f} ms" for solver, seconds in peers.items())
    detail = f"{one * 1e6:,.1f} us in {found.iterations.mean():.1f} iterations; {times}"
    report(f"dual {name} / faster peer", total / one, detail, least=5000 if name == "D" else 500)
    report(f"dual {name} / faster peer's solver time alone", inside / one)
    report(f"dual {name}, two threads / one", one / two, least=1.7)
    if name in "ABC":
        by_cones = solve(alpha[:few], "ecos")
        np.testing.assert_allclose(by_cones.lower, found.lower[:few], rtol=2e-6)
        ours = timings(lambda: solve(alpha[:few], "ecos"), repeats=3)[0] / few
        detail = f"{ours * 1e3:.1f} ms in {by_cones.iterations.mean():.1f} cone programs"
        report(f"ecos {name} / CVXPY on ECOS", peers["ECOS"][0] / ours, detail, least=5)
    if name == "A":
        single = timings(lambda: [pb.boundary_point(scenario, ray) for ray in alpha[:1000]])[0]
        report(
            "one call on A / faster peer", total / single * 1e3, f"{single * 1e3:.0f} us", least=300
        )
    return total / one


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ecos-on-d", action="store_true", help="adds minutes")
    both = ["ECOS", "CLARABEL"]
    on_d = both if parser.parse_args().ecos_on_d else both[1:]
    ratios = [measure(name, both) for name in "ABCE"]
    report("dual, geometric mean over A, B, C, E", geometric_mean(ratios), least=4000)
    measure("D", on_d)
