"""Memory and time as problems grow. Each case runs in a process of its own (Linux only)."""

import ctypes
import multiprocessing
import re
import time
from collections.abc import Callable
from pathlib import Path

from common import POWER, report, workload

import paretobeam as pb


def _status_bytes(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def measured(call: Callable[[], object]) -> tuple[object, float, int]:
    """The result, the seconds, and how far the peak memory rose above the memory before."""
    ctypes.CDLL(None).malloc_trim(0)  # or the call would reuse freed memory, unseen
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, start = _status_bytes("VmRSS"), time.perf_counter()
    result = call()
    return result, time.perf_counter() - start, _status_bytes("VmHWM") - before


def sweep(name: str, step: float, pareto_only: bool) -> tuple[int, int, int]:
    scenario = workload(name)
    pb.sweep(scenario, 0.5, pareto_only=True)  # imports what it needs
    region, _, peak = measured(lambda: pb.sweep(scenario, step, pareto_only=pareto_only))
    return len(region), region.sinr.nbytes + region.performance.nbytes, peak


def solve(name: str, draws: tuple[int, ...]) -> tuple[float, int, int]:
    scenario = workload(name, draws)
    points, seconds, peak = measured(lambda: pb.boundary_point(scenario, threads=1, method="dual"))
    assert not any(points.status.ravel() if draws else [points.status])
    return seconds, peak, _status_bytes("VmHWM")


def array(users: int, antennas: int, draws: int) -> tuple[float, int, int]:
    channel = pb.channels.rayleigh((draws, users, antennas), rng=0)
    scenario = pb.Scenario(channel, pb.AntennaPower(POWER / antennas))
    points, seconds, peak = measured(lambda: pb.boundary_point(scenario, threads=1))
    assert not points.status.any()
    return seconds, peak, _status_bytes("VmHWM")


def tenfold(
    name: str, function: Callable, few: tuple, many: tuple, goal: float, repeats: int = 5
) -> None:
    runs = [[alone(function, *arguments) for arguments in (few, many)] for _ in range(repeats)]
    for i, what in enumerate(("time", "memory")):
        small, large = (min(run[size][i] for run in runs) for size in (0, 1))
        report(f"ten times the {name}, {what}", large / small, most=goal)


def alone(function: Callable, *arguments: object) -> tuple:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


if __name__ == "__main__":
    _, size, peak = alone(sweep, "B", 0.02, False)
    report("sweep B, peak memory / result", peak / size, f"{size / 1e6:.0f} MB", most=1.5)
    for step in (0.01, 0.005, 0.0025):
        count, _, peak = alone(sweep, "A", step, True)
        report(f"sweep A, step {step}, pareto_only, peak MB", peak / 1e6, f"{count:,} on the front")
    for name in "FG":
        seconds, _, total = alone(solve, name, ())
        report(
            f"boundary point {name}, MB of the process", total / 1e6, f"{seconds:.3f} s", most=500
        )
    tenfold("draws of B", solve, ("B", (5000,)), ("B", (50_000,)), 11)
    tenfold("antennas, from 16x256", array, (16, 256, 64), (16, 2560, 64), 13)
    seconds, _, total = alone(array, 64, 4096, 1)
    report("64x4096 per antenna, MB of the process", total / 1e6, f"{seconds:.3f} s", most=300)
