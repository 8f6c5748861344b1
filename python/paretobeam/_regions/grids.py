"""The sizes of parameter grids, and refusing those that are too large."""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING, Context
from typing import NamedTuple

from .._errors import InputError
from .._run.machine import memory_bytes, size_text

# About an hour of one core. On an executor the cap is a hundred times that.
_MOST_WORK = 1e13


class Room(NamedTuple):
    """How many points a call can take."""

    hold: float
    finish: float
    comfortable: float


def room(point_bytes: float, point_work: float, spread: bool) -> Room:
    hold = memory_bytes() / 2 / point_bytes if point_bytes else math.inf
    finish = _MOST_WORK / point_work
    return Room(hold, finish * (100 if spread else 1), min(hold / 20, finish / 1000))


def rounded_up(value: float) -> str:
    """To two digits."""
    return f"{float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(value)):g}"


def simplex_size(parts: int, steps: int) -> int:
    """The number of points whose ``parts`` coordinates are multiples of 1/steps and sum to 1."""
    return math.comb(steps + parts - 1, parts - 1)


def most_steps(size: Callable[[int], int], most_points: float, at_most: int) -> int:
    """The largest number of steps up to ``at_most`` whose grid is small enough; 0 if none is."""
    low, high = 0, at_most
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if size(middle) <= most_points else (low, middle - 1)
    return low


def refuse_if_too_large(
    size: Callable[[int], int],
    steps: int,
    *,
    point_bytes: int,
    point_work: float,
    spread: bool,
    argument: Callable[[int], str],
    advice: str = "",
) -> None:
    """``argument`` spells a number of steps as the caller would pass it."""
    can_hold, can_finish, comfortable = room(point_bytes, point_work, spread)
    points = size(steps)
    if points <= min(can_hold, can_finish):
        return
    fits = most_steps(size, comfortable, steps) or most_steps(size, min(can_hold, can_finish), 1)
    count = f"{points:,}" if points < 10**24 else f"about 1e{math.log10(points):.0f}"
    reason = "finish"
    if can_hold < points < 10**15:
        reason = f"hold ({size_text(points * point_bytes)})"
    remedy = (
        f"{argument(fits)} would work ({size(fits):,} points)" if fits else "no grid would work"
    )
    raise InputError(
        f"{argument(steps)} gives {count} points, too many to {reason}; {remedy}{advice}"
    )
