"""Whether each bound on the best utility, alone, agrees with the others on random problems."""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import report

from searches import check_overlap


def trial(seed: int) -> list[bool]:
    try:
        return [True, *check_overlap(np.random.default_rng(seed), seconds=0.1)]
    except AssertionError:
        print(f"seed {seed} is wrong", flush=True)
        return [False] * 5


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", nargs="?", type=int, default=5000)
    with ProcessPoolExecutor() as pool:
        outcomes = np.array(list(pool.map(trial, range(parser.parse_args().count), chunksize=20)))
    right, *closed = outcomes.T
    report(
        "brackets overlap, %", 100 * right.mean(), f"{right.sum():,} of {len(right):,}", least=100
    )
    for name, column in zip(("SINR", "mu", "power or SINR", "any"), closed, strict=True):
        report(f"closed in 0.1 s by boxes of {name}, %", 100 * column.mean())
    raise SystemExit(not right.all())
