"""Whether any simple scheme beats ``lower``, with streams at 20 to 60 dB."""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from common import report

import paretobeam as pb
import problems
from high_snr import FAMILIES, UTILITIES, draw
from stream_peers import least_leakage
from stream_reference import Model

RANDOM_STARTS = 3


def rivals(
    scenario: pb.Scenario, utility: str, best: pb.Optimum, rng: np.random.Generator
) -> dict[str, list[np.ndarray]]:
    """The users' rates at each rival's points."""
    search, most = partial(pb.maximize, threads=1), max(scenario.streams)

    def rates(beams: np.ndarray) -> np.ndarray:
        padded = np.pad(beams, [(0, 0), (0, 0), (0, most - beams.shape[-1])])
        return pb.evaluate(scenario, padded, rescale=True).performance

    serving = np.repeat(scenario.serves, scenario.antennas, 0).T.nonzero()[1]
    serving, model = serving.reshape(scenario.users, -1), Model(scenario)
    quieter = scenario.replace(power=[replace(each, q=each.q / 10) for each in scenario.power])
    starts = [None] * RANDOM_STARTS + [model.beams(best.beamformers)]
    return {
        "fewer streams": [
            search(scenario.replace(streams=fewer), utility).performance for fewer in range(1, most)
        ],
        "less power": [rates(search(quieter, utility).beamformers)],
        "other utilities": [search(scenario, u).performance for u in UTILITIES if u != utility],
        "least leakage": [
            rates(least_leakage(scenario.channel, serving, rng, streams))
            for streams in range(1, min(most, serving.shape[1] // 2) + 1)
            for _ in range(RANDOM_STARTS)
        ],
        "local search": [model.search(rng, utility, np.ones(scenario.users), s) for s in starts],
    }


def trial(family: str, time_limit: float | None, seed: int) -> tuple[float, float, str]:
    """The call's seconds, ``lower`` over the best rival, and that rival."""
    problems.ignore_open_gaps()
    scenario, utility, rng = draw(family, seed)
    start = time.process_time()
    best = pb.maximize(scenario, utility, time_limit=time_limit, threads=1)
    seconds = time.process_time() - start
    value, name = max(
        (problems.utility_of(utility, rates, np.ones(scenario.users)), name)
        for name, points in rivals(scenario, utility, best, rng).items()
        for rates in points
    )
    assert value <= best.upper * (1 + 1e-7)
    if best.lower < 0.99 * value:
        print(f"{family} {seed}, {utility}: {best.lower:.3f}, but {name} {value:.3f}", flush=True)
    return seconds, best.lower / value, name


def run(family: str, seeds: range, time_limit: float | None) -> None:
    with ProcessPoolExecutor() as pool:
        seconds, shares, names = zip(
            *pool.map(partial(trial, family, time_limit), seeds), strict=True
        )
    within = 100 * np.mean(np.array(shares) >= 0.99)
    report(f"{family}: within 1% of the best rival, %", within, f"of {len(seeds)}", least=99)
    worst = int(np.argmin(shares))
    report(f"{family}: least share of it, %", 100 * shares[worst], names[worst], least=95)
    report(f"{family}: median s", np.median(seconds), f"at most {max(seconds):.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES), help=", ".join(FAMILIES))
    parser.add_argument("--draws", type=int, default=300, help="of each family")
    parser.add_argument("--first", type=int, default=30_000, help="seed")
    parser.add_argument("--time-limit", type=float, help="of the search under test")
    options = parser.parse_args()
    for family in options.families:
        run(family, range(options.first, options.first + options.draws), options.time_limit)
