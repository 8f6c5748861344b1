"""The proven best sum rate, to 0.01 bit at 10 dB, on one thread."""

import argparse
import time
import warnings
from functools import partial

import numpy as np
from common import POWER, report

import paretobeam as pb
from paretobeam._model.metrics import per_user
from paretobeam._model.scenario import compiled
from paretobeam._run.batch import Job, Plan
from paretobeam._run.options import SearchOptions, Utility
from paretobeam._solvers.maximize import _search


def draws(kind: str, users: int, count: int) -> pb.Scenario:
    """Network MIMO has as many antennas as users; each station of the other kind has four."""
    if kind == "interference channel":
        channel = pb.channels.rayleigh((count, users, 4 * users), rng=users)
        return pb.Scenario.interference_channel(channel, pb.StationPower(POWER))
    limit = pb.TotalPower(POWER) if kind == "total limit" else pb.AntennaPower(POWER / users)
    return pb.Scenario(pb.channels.rayleigh((count, users, users), rng=users), limit)


def timed(scenario: pb.Scenario, **options: float) -> tuple[float, pb.Optimum]:
    start = time.perf_counter()
    best = pb.maximize(scenario, **options)
    seconds = time.perf_counter() - start
    assert pb.wmmse(scenario).performance.sum() <= best.upper
    return seconds, best


def closed(kind: str, users: int, goal: float) -> None:
    seconds, found = zip(*map(timed, draws(kind, users, 20)), strict=True)
    assert all(best.status is pb.Status.SOLVED for best in found)
    rays = [best.rays for best in found]
    detail = f"worst {max(seconds):.3f} s; rays: median {np.median(rays):,.0f}, most {max(rays):,}"
    report(f"{users} users, {kind}, median s", np.median(seconds), detail, most=goal)


def within_a_minute(kind: str, users: int) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pb.ParetobeamWarning)
        runs = [timed(scenario, time_limit=60) for scenario in draws(kind, users, 3)]
    detail = "; ".join(
        f"gap {b.upper - b.lower:.3f} in {s:.1f} s, {b.rays:,} rays" for s, b in runs
    )
    report(f"{users} users, {kind}, median s", np.median([s for s, _ in runs]), detail)


def against_plain_boxes(kind: str) -> None:
    """The same search and oracle, with only the certificate's corner to bound a box."""
    scenario = draws(kind, 3, 20)
    seconds, found = [], []
    for use_cuts in (True, False):
        kernel = partial(_search, SearchOptions(Utility.SUM, 0.01, use_cuts=use_cuts))
        job = Job("maximize", kernel, per_user("rate", 3), Plan(threads=1))
        start = time.perf_counter()
        found.append(job.run(compiled(scenario), weights=(np.ones(3), 1)))
        seconds.append(time.perf_counter() - start)
    np.testing.assert_allclose(found[0]["lower"], found[1]["lower"], atol=0.01)
    detail = f"mean rays {found[0]['rays'].mean():,.0f} and {found[1]['rays'].mean():,.0f}"
    report(f"3 users, {kind} / plain boxes", seconds[1] / seconds[0], detail)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--large", action="store_true", help="also 6 and 8 users, 60 s at most each"
    )
    kinds = ["total limit", "per-antenna limits", "interference channel"]
    for kind in kinds:
        against_plain_boxes(kind)
        closed(kind, 4, 1)
        closed(kind, 5, 0 if kind == "interference channel" else 10)
    for users in (6, 8) if parser.parse_args().large else ():
        for kind in kinds:
            within_a_minute(kind, users)
