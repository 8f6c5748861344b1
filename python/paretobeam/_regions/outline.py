"""A region's true outline in the coordinates of a picture, from as many rays as that takes."""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._errors import warn
from .._plot.samples import Curve, Surface
from .._plot.scales import LEAST_DECADES, Scale, extents, heights_of
from .._plot.surface import face_directions
from .._run.compiled import CompiledScenario
from .._solvers.implicit import checked_method
from .rate_rays import RateRays, proven_end, to_sinr

# In shares of an axis.
_CURVE_STEP = 5e-4
_SURFACE_ERROR = 1e-3
_MOST_ROUNDS = 60
_MOST_CURVE_POINTS = 200_000


class _Axis(NamedTuple):
    """A table between a user's rate and its height in the picture. Both increase strictly."""

    rates: Array
    heights: Array

    @classmethod
    def up_to(cls, top: float, scale: Scale) -> "_Axis":
        shares = np.union1d(np.linspace(0, 1, 2049), np.geomspace(1e-12, 1, 513))
        heights = np.maximum.accumulate(scale.height_of(to_sinr(top * shares)))
        return cls(top * shares, heights + 1e-6 * (heights[-1] or 1) * shares)


def _start(
    model: CompiledScenario, scales: list[Scale], tol: float
) -> tuple[RateRays, Array, list[_Axis]]:
    """The solver, each user's best rate, and the axes."""
    rays = RateRays(model, checked_method("auto", tol))
    top = rays.through(np.eye(model.users))["lower"]
    return rays, top, [_Axis.up_to(t or 1, scale) for t, scale in zip(top, scales, strict=True)]


def _heights(axes: list[_Axis], rates: Array) -> Array:
    return np.column_stack([np.interp(x, *axis) for x, axis in zip(rates.T, axes, strict=True)])


def _rates(axes: list[_Axis], heights: Array) -> Array:
    pairs = zip(heights.T, axes, strict=True)
    return np.column_stack([np.interp(x, axis.heights, axis.rates) for x, axis in pairs])


def _warn_rough() -> None:
    warn("plot could not resolve all of the boundary, so parts of what it draws are rough")


def true_curve(model: CompiledScenario, scales: list[Scale]) -> Curve:
    """Between two neighbours, the boundary lies in the rectangle that they span. Rays are added
    until each of those is thin."""
    rays, top, axes = _start(model, scales, 1e-6)
    reached = np.diag(top)[::-1]
    proven = reached * (1 + 1e-6)
    # An error axis may be cut off anywhere, so its steps are relative to the height.
    spans = [min(a.heights[-1], LEAST_DECADES) for a in axes]
    for done in range(_MOST_ROUNDS * top.all()):
        heights = _heights(axes, reached)
        sides = np.column_stack(
            [
                abs(np.diff(np.log(span + h) if scale.logarithmic else h / axis.heights[-1]))
                for h, scale, axis, span in zip(heights.T, scales, axes, spans, strict=True)
            ]
        )
        wide = np.flatnonzero(sides.min(axis=1) > _CURVE_STEP)
        if not len(wide):
            break
        if done == _MOST_ROUNDS - 1 or len(reached) > _MOST_CURVE_POINTS:
            _warn_rough()
            break
        found = rays.through(_rates(axes, (heights[wide] + heights[wide + 1]) / 2))
        ends = np.minimum(proven_end(found), top * (1 + 1e-6))
        reached = np.insert(reached, wide + 1, found["performance"], axis=0)
        proven = np.insert(proven, wide + 1, ends, axis=0)
    corners = np.column_stack([proven[1:, 0], proven[:-1, 1]])
    stairs = np.insert(proven, np.arange(1, len(proven)), corners, axis=0)
    if not top.all():
        reached = stairs = top[None]
    return Curve(heights_of(scales, to_sinr(reached)), heights_of(scales, to_sinr(stairs)))


def true_surface(model: CompiledScenario, scales: list[Scale], marks: Array) -> Surface:
    """A straight ray of the picture is a curve in rates. So its end is searched for: a ray in rates
    through a guess ends at a boundary point, which brackets it."""
    rays, top, axes = _start(model, scales, 1e-5)
    best = heights_of(scales, to_sinr(top[None]))[0]
    if not top.any():
        return Surface(np.zeros(face_directions().shape), best, best)
    fair = rays.through(1.0 * (top > 0)[None])["sinr"]
    extent = extents(scales, best, heights_of(scales, fair)[0, top > 0].min(), marks)
    mesh = face_directions()
    directions = mesh.reshape(-1, 3) * extent
    low, high = np.zeros(len(directions)), np.ones(len(directions))
    rows = np.flatnonzero(directions.any(axis=1))
    guess, last = high[rows], None
    for _ in range(_MOST_ROUNDS):
        aim = directions[rows]
        target = _rates(axes, aim * guess[:, None])
        found = rays.through(target)
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = _heights(axes, found["performance"]) / np.where(aim > 0, aim, np.nan)
            low[rows] = np.clip(np.nanmin(shares, axis=1), low[rows], 1)
            high[rows] = np.minimum(np.nanmax(shares, axis=1), high[rows])
            now = np.log([guess, found["lower"] / target.sum(axis=1)])
            secant = (
                np.nan
                if last is None
                else np.exp((last[0] * now[1] - now[0] * last[1]) / (now[1] - last[1]))
            )
        width = high[rows] - low[rows]
        inside = abs(secant - low[rows] - width / 2) < 0.49 * width
        guess = np.where(inside, secant, low[rows] + width / 2)
        left = width > _SURFACE_ERROR
        rows, guess, last = rows[left], guess[left], now[:, left]
        if not len(rows):
            break
    else:
        _warn_rough()
    return Surface((directions * np.maximum(low, high)[:, None]).reshape(mesh.shape), extent, best)
