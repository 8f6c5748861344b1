"""``paretobeam figures``: the paper's section V, drawn through the public interface."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import paretobeam as pb

from .examples import interference, network_mimo
from .output import new_axes, save_figure

EVMS = (0, 0.05, 0.1, 0.15, 0.2)
NAMES = ("User 1", "User 2", "User 3")  # as the paper counts them


def _interference(threads: int | None) -> tuple[Any, str]:
    region = pb.sweep(interference(), 0.02, threads=threads)
    best = region.performance.sum(axis=1).max()
    return region.plot(
        new_axes(3), names=NAMES
    ), f"{len(region):,} points; best sum rate {best:.3f} bit/s/Hz"


def _zero_forcing(scenario: pb.Scenario) -> dict[str, pb.OperatingPoint]:
    return {
        "Zero-forcing, best sum rate": pb.zero_forcing(scenario, "sum"),
        "Zero-forcing, max fairness": pb.zero_forcing(scenario, "min"),
    }


def _front_distance(swept: pb.Region) -> str:
    """A point's distance is the rate that both users could gain at once."""
    front = swept.pareto().performance
    distance = pb.boundary_point(swept.scenario, start=front, tol=1e-3).upper / 2
    worst = ", ".join(f"{rate:.2f}" for rate in front[distance.argmax()])
    return (
        f"{(distance <= 0.02).mean():.1%} of the sweep's front is within 0.02 bit/s/Hz of the "
        f"boundary; the median is {np.median(distance):.4f}, "
        f"the most {distance.max():.3f} at ({worst})"
    )


def _network_mimo(threads: int | None) -> tuple[Any, str]:
    scenario = network_mimo()
    swept = pb.sweep(scenario, 0.01, threads=threads)
    exact = pb.boundary(scenario, gap=0.01, threads=threads)
    points = {
        "Best sum rate": pb.maximize(scenario, tol=1e-5),
        "Max fairness": pb.boundary_point(scenario),
        **_zero_forcing(scenario),
    }
    ax = swept.plot(
        new_axes(2), label="Explicit sweep, step 0.01", color="C0", line=False, names=NAMES[:2]
    )
    exact.plot(ax, label="Implicit boundary", color="black", fill=False, points=points)
    return ax, _front_distance(swept)


def _impairments(threads: int | None) -> tuple[Any, str]:
    ax, sums = new_axes(2), []
    for evm, shade in zip(EVMS, ("black", "#453781", "#287d8e", "#3cbb75", "#e69f00"), strict=True):
        region = pb.boundary(network_mimo().replace(evm=evm), 400, threads=threads)
        region.plot(ax, label=f"EVM {evm:g}", color=shade, fill=False, names=NAMES[:2])
        sums.append(region.performance.sum(axis=1))
    loss = 100 * (1 - np.array(sums[1:]) / sums[0])
    return ax, f"sum rate loss from {loss.min():.1f}% to {loss.max():.1f}%, by EVM and ray"


def _error_rates(threads: int | None) -> tuple[Any, str]:
    scenario, ser = network_mimo(), pb.SER(4)
    least = pb.maximize(scenario, metric=ser, tol=1e-8)
    points = {
        "Least sum of SERs": least,
        "Max fairness": pb.boundary_point(scenario, metric=ser),
        **_zero_forcing(scenario),
    }
    region = pb.boundary(scenario, gap=0.01, metric=ser, threads=threads)
    ax = region.plot(new_axes(2), points=points, names=NAMES[:2])
    return ax, f"least sum of symbol error rates {ser.error(least.sinr).sum():.3g}"


FIGURES: dict[str, Callable[[int | None], tuple[Any, str]]] = {
    "1-interference-channel": _interference,
    "2-network-mimo": _network_mimo,
    "3-hardware-impairments": _impairments,
    "4-symbol-error-rates": _error_rates,
}


def run(options: argparse.Namespace) -> None:
    directory = Path(options.directory)
    directory.mkdir(parents=True, exist_ok=True)
    for name, draw in FIGURES.items():
        ax, finding = draw(options.threads)
        path = directory / f"{name}.{options.format}"
        save_figure(ax, path)
        print(f"{path}: {finding}")
