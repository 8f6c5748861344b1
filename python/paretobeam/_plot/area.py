"""The region of two users: a filled area and its boundary."""

from typing import Any

import numpy as np

from .._checks import Array
from .samples import Curve, Style
from .scales import Scale, extents, furthest_marks

_DASHES = ["-", "--", "-.", ":", (0, (5, 1.5, 1, 1.5, 1, 1.5)), (0, (9, 2))]


def sampled_curve(heights: Array) -> Curve:
    """Through undominated points."""
    points = heights[np.lexsort((-heights[:, 1], heights[:, 0]))]
    return Curve(points, points)


def draw_area(ax: Any, curve: Curve, scales: list[Scale], marks: Array, style: Style) -> Array:
    """Returns the heights at which the axes end."""

    def between_the_axes(points: Array) -> list[Array]:
        points = np.vstack([[0, points[0, 1]], points, [points[-1, 0], 0]])
        return [scale.shown(x) for scale, x in zip(scales, points.T, strict=True)]

    earlier = sum(artist.get_gid() == "region" for artist in ax.get_children())
    color = f"C{earlier}" if style.color is None else style.color
    limits = [min(ax.get_xlim()), min(ax.get_ylim())]
    first: dict[str, Any] = {"label": style.label, "gid": "region"}
    if style.line:
        lines = sum(line.get_gid() == "region" for line in ax.lines)
        dashes = style.line if isinstance(style.line, str) else _DASHES[lines % len(_DASHES)]
        ax.plot(*between_the_axes(curve.line), color=color, lw=1.6, linestyle=dashes, **first)
        first = {}
    if style.fill:
        x, y = (
            np.r_[v, s.worst] for v, s in zip(between_the_axes(curve.area), scales, strict=True)
        )
        ax.fill(x, y, color=color, alpha=0.22, linewidth=0, **first)
    ax.grid(True, alpha=0.3, linewidth=0.6)

    # The axes end where there is no signal, and still grow for what is drawn later.
    for artist in ax.get_children():
        if artist.get_gid() == "region":
            artist.sticky_edges.x[:], artist.sticky_edges.y[:] = ([s.worst] for s in scales)
    best = curve.line.max(axis=0)
    extent = np.maximum(
        extents(scales, best, _knee(curve.line), marks), furthest_marks(scales, marks)
    )
    ends = np.full(2, np.inf)
    for k, scale in enumerate(scales):
        if scale.logarithmic:
            before = scale.height(limits[k]) if earlier and limits[k] > 0 else 0
            ends[k] = max(1.04 * extent[k] or 1, before)
            error_axis(ax, "xy"[k], scale.shown(ends[k]), scale.worst)
    ax.autoscale_view()
    return ends


def _knee(line: Array) -> float:
    """The height that both users can have at once. A user who is out of reach does not count."""
    return float(line.min(axis=1).max() if line.any(axis=0).all() else 0)


def error_axis(ax: Any, name: str, least: float, most: float) -> None:
    from .ticks import ErrorFormatter, ErrorLocator

    ax.set(**{f"{name}scale": "log"})
    ax.set(**{f"{name}lim": (least, most)})
    axis = getattr(ax, f"{name}axis")
    axis.set_major_locator(ErrorLocator())
    axis.set_major_formatter(ErrorFormatter())
    axis.set_ticks([], minor=True)
