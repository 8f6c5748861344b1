"""The workloads, timing and reporting that the benchmarks share."""

import hashlib
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import paretobeam as pb

# The peers and the checkers are the tests' references.
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
threadpool_limits(1)

POWER = 10.0  # per station, at unit noise


def network_mimo(channel: np.ndarray, stations: int, evm: float = 0.0) -> pb.Scenario:
    size = channel.shape[-1] // stations
    return pb.Scenario(channel, pb.AntennaPower(POWER / size), antennas=[size] * stations, evm=evm)


def workload(name: str, draws: tuple[int, ...] = ()) -> pb.Scenario:
    rng = np.random.default_rng(ord(name))

    def fading(users: int, stations: int, size: int, spread_db: float = 0) -> tuple:
        gains = pb.from_db(-rng.uniform(0, spread_db, (users, stations)))
        shape = (*draws, users, stations * size)
        return pb.channels.rayleigh(shape, variance=np.repeat(gains, size, axis=1), rng=rng), gains

    if name == "B":
        return pb.Scenario.interference_channel(fading(3, 3, 4)[0], pb.StationPower(POWER))
    if name == "E":
        serves = [range(3 * j, 3 * j + 3) for j in range(7)]
        channel = fading(21, 7, 8, 20)[0]
        return pb.Scenario(channel, pb.StationPower(POWER), antennas=[8] * 7, serves=serves)
    if name == "F":
        channel, gains = fading(64, 32, 4, 40)
        serves = (gains >= np.sort(gains)[:, [-4]]).T
        return pb.Scenario(channel, pb.StationPower(POWER), antennas=[4] * 32, serves=serves)
    users, stations, size, evm = {
        "A": (2, 1, 3, 0),
        "C": (8, 4, 4, 0.1),
        "D": (16, 4, 8, 0),
        "G": (128, 32, 8, 0),
    }[name]
    return network_mimo(fading(users, stations, size)[0], stations, evm)


def timings(*calls: Callable[[], object], repeats: int = 9) -> np.ndarray:
    """Each call's median time in seconds. They take turns, so that all meet the same machine."""
    seconds = np.zeros((repeats, len(calls)))
    for turn, i in np.ndindex(seconds.shape):
        start = time.perf_counter()
        calls[i]()
        seconds[turn, i] = time.perf_counter() - start
    return np.median(seconds, axis=0)


def two_core_ceiling() -> float:
    """What two threads gain on this machine for work that shares nothing."""
    data = bytes(2**16)

    def work(_: object = None) -> None:
        for _ in range(1000):
            hashlib.sha512(data).digest()

    with ThreadPoolExecutor(2) as pool:
        one, two = timings(lambda: (work(), work()), lambda: list(pool.map(work, range(2))))
    return one / two


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.log(list(values)).mean()))


def report(name: str, value: float, detail: str = "", *, least: float = 0, most: float = 0) -> None:
    verdict = ""
    if least or most:
        met = value >= least if least else value <= most
        verdict = f"goal {'>=' if least else '<='} {least or most:g}: {'met' if met else 'MISSED'}"
    shown = f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    print(f"{name:52} {shown:>9}  {verdict:22} {detail}", flush=True)
