"""The proven best sum rate, to 0.01 bit on one thread."""

import argparse
import json
import subprocess
import sys
import time
import warnings
from contextlib import nullcontext
from functools import partial

import numpy as np
from common import report, timings

import numpy_solvers
import optimum_cases as cases
import paretobeam as pb

KINDS = ["total limit", "per-antenna limits", "interference channel"]
# Each case, and how many times as fast as the first release it has to be.
FEW_USERS = {
    **{f"4 users, {kind}": (partial(cases.square, kind, 4, 20), 0) for kind in KINDS},
    **{f"5 users, {kind}": (partial(cases.square, kind, 5, 10), 0) for kind in KINDS},
    **{f"6 users, {kind}": (partial(cases.square, kind, 6, 5), 0) for kind in KINDS},
    "8 users, total limit": (partial(cases.square, KINDS[0], 8, 5), 10),
    "8 single-antenna links": (partial(cases.links, 8, 7), 15),
    "12 single-antenna links": (partial(cases.links, 12, 5), 15),
}
SLOW = {f"8 users, {kind}": (partial(cases.square, kind, 8, 3), 0) for kind in KINDS[1:]}


def timed(scenario: pb.Scenario, seconds: float, threads: int = 1) -> tuple[float, pb.Optimum]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pb.ParetobeamWarning)
        start = time.perf_counter()
        best = pb.maximize(scenario, time_limit=seconds, threads=threads)
    return time.perf_counter() - start, best


def many_users() -> None:
    """NumPy's WMMSE, which proves nothing, is timed on the same channels under a total limit."""
    for db in (0, 10, 30):
        for name, batch in cases.many_users(db, 20).items():
            seconds, found = zip(*(timed(scenario, 1) for scenario in batch), strict=True)
            closed = [
                s <= 1 and b.status is pb.Status.SOLVED for s, b in zip(seconds, found, strict=True)
            ]
            peer = partial(numpy_solvers.wmmse_total, q=pb.from_db(db))
            if batch.limits == 1:
                rate = pb.evaluate(batch[0], peer(batch.channel[:1])[0]).performance.sum()
                assert rate <= found[0].upper
            theirs = timings(
                *(partial(peer, batch.channel[i : i + 1]) for i in range(3)), repeats=1
            )
            detail = (
                f"worst {max(seconds) * 1e3:.0f} ms; "
                f"median nodes {np.median([b.nodes for b in found]):.0f}; "
                f"NumPy WMMSE takes {np.median(theirs) / np.median(seconds):.1f} times as long"
            )
            report(f"{name}, {db} dB, median ms", np.median(seconds) * 1e3, detail, most=50)
            report(f"{name}, {db} dB, closed within 1 s, %", 100 * np.mean(closed), least=90)
    seconds, best = timed(cases.total(64, 256, 1)[0], 2)
    assert best.status is pb.Status.SOLVED
    report("64x256, total, 10 dB, s", seconds, f"{best.nodes} nodes", most=2)


def hard() -> None:
    for name, batch in {
        "16x32": cases.total(16, 32, 10),
        "16x32 at 0 dB": cases.total(16, 32, 5, db=0),
        "16x16": cases.total(16, 16, 2),
        "16x64, line of sight": cases.line_of_sight(16, 64, 12),
        "16x64, EVM 0.05": cases.total(16, 64, 10, evm=0.05),
        "16 single-antenna links": cases.links(16, 5),
    }.items():
        seconds, found = zip(*(timed(scenario, 10) for scenario in batch), strict=True)
        closed = sum(best.status is pb.Status.SOLVED for best in found)
        detail = f"{closed} of {len(found)} closed; "
        detail += f"median {np.median(seconds):.3f} s, worst {max(seconds):.2f} s"
        report(f"{name}, largest gap after 10 s", max(b.upper - b.lower for b in found), detail)
    crowded = cases.square(KINDS[0], 9, 1)[0]
    one, two = timings(*(partial(timed, crowded, 60, threads) for threads in (1, 2)), repeats=3)
    report("one draw of 9x9, two threads / one", one / two, f"{one:.2f} s")


def one_draw(name: str, draw: int) -> list[float]:
    """Its seconds, lower and upper."""
    seconds, best = timed({**FEW_USERS, **SLOW}[name][0]()[draw], 60)
    return [seconds, best.lower, best.upper]


def beside_release(name: str, release: subprocess.Popen | None) -> None:
    """The two take turns draw by draw, so that both meet the same machine."""
    make, goal = {**FEW_USERS, **SLOW}[name]
    ours, theirs = [], []
    for draw in range(len(make())):
        ours.append(one_draw(name, draw))
        if release:
            print(json.dumps([name, draw]), file=release.stdin, flush=True)
            theirs.append(json.loads(release.stdout.readline()))
    seconds, lower, upper = np.transpose(ours)
    report(f"{name}, median s", np.median(seconds), f"worst {seconds.max():.3f} s")
    if release:
        before, reached, proven = np.transpose(theirs)
        assert (np.maximum(lower, reached) <= np.minimum(upper, proven)).all()
        report(f"{name}, release / now", np.median(before / seconds), least=goal)


def few_users(python: str | None, large: bool) -> None:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([python, __file__, "--serve"], **pipes)
        if python
        else nullcontext() as release
    ):
        for name in {**FEW_USERS, **(SLOW if large else {})}:
            beside_release(name, release)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", metavar="PYTHON", help="one that has commit 83f0e2b installed")
    parser.add_argument("--large", action="store_true", help="also 8 users under several limits")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        for line in sys.stdin:
            print(json.dumps(one_draw(*json.loads(line))), flush=True)
    else:
        many_users()
        hard()
        few_users(options.release, options.large)
