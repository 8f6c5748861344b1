"""Ticks for error axes, few enough for their labels to stay apart. This needs Matplotlib."""

import math
from typing import Any

import numpy as np
from matplotlib import ticker

from .._checks import Array

_MOST_TICKS = 6


def error_ticks(least: float, most: float) -> Array:
    """Powers of ten, or round numbers if there are too few of those."""
    low, high = math.log10(least), math.log10(most)
    if high - low > 2.5:
        locator = ticker.MaxNLocator(_MOST_TICKS, integer=True, steps=[1, 2, 3, 4, 5, 10])
        ticks = 10.0 ** np.maximum(locator.tick_values(low, high), -307)
    elif high - low > 0.7:
        leads = [1, 3] if high - low > 1.7 else [1, 2, 5]
        ticks = np.outer(10.0 ** np.arange(math.floor(low), high + 1), leads).ravel()
    else:
        ticks = np.asarray(ticker.MaxNLocator(_MOST_TICKS - 2).tick_values(least, most))
    return ticks[(ticks >= least * (1 - 1e-9)) & (ticks <= most * (1 + 1e-9))]


def error_labels(ticks: Any) -> list[str]:
    if len(ticks) and min(ticks) > 1e-3:
        return [f"{tick:.10g}" for tick in ticks]
    parts = [f"{tick:.6e}".split("e") for tick in ticks]
    factors = ["" if float(lead) == 1 else rf"{float(lead):g}\times" for lead, _ in parts]
    return [
        rf"$\mathdefault{{{f}10^{{{int(p[1])}}}}}$" for f, p in zip(factors, parts, strict=True)
    ]


class ErrorLocator(ticker.LogLocator):
    def tick_values(self, vmin: float, vmax: float) -> Any:
        return error_ticks(*sorted((max(vmin, 1e-307), max(vmax, 1e-307))))


class ErrorFormatter(ticker.Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return error_labels([x])[0]

    def format_ticks(self, values: Any) -> list[str]:
        return error_labels(values)

    def format_data_short(self, value: float) -> str:
        return f"{value:.3g}"
