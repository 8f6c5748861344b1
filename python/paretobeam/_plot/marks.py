"""Marked points."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._errors import InputError
from .._results import OperatingPoint
from .layout import MARK_SIZE
from .scales import Scale, heights_of

MARKERS = "osD^vP*X"
INSIDE = 1.01  # A point is inside a surface if it takes this factor to get there.
_NEAR = 0.03  # of the axes. Closer points would hide each other in a journal's column.
_RIM = 4  # points of a marker that show around the one before it
_RING = "Scaled to the boundary"


def mark_heights(points: Mapping[str, Any], scales: list[Scale]) -> dict[str, Array]:
    """For each label, ``(points, K)``."""
    if not isinstance(points, Mapping):
        raise InputError("points must map labels to points, as in {'best': result}")
    return {str(label): _heights(f"points[{label!r}]", p, scales) for label, p in points.items()}


def _heights(name: str, point: Any, scales: list[Scale]) -> Array:
    is_result = isinstance(point, OperatingPoint)
    values = point.performance if is_result else _checks.non_negative(name, point)
    values = _checks.one_per(name, values, len(scales), "user").reshape(-1, len(scales))
    if is_result:
        return heights_of(scales, point.sinr.reshape(values.shape), values)
    return np.column_stack([s.from_performance(x) for s, x in zip(scales, values.T, strict=True)])


def draw_mark(ax: Any, label: str, position: Any, zorder: float = 10) -> Any:
    count = sum(line.get_gid() == "point" for line in ax.lines)
    return ax.plot(
        *position,
        linestyle="none",
        marker=MARKERS[count % len(MARKERS)],
        markersize=MARK_SIZE,
        markerfacecolor=f"C{count + 1}",
        markeredgecolor="black",
        markeredgewidth=0.7,
        label=label,
        gid="point",
        zorder=zorder,
    )[0]


def draw_depth(ax: Any, mark: Any, points: Array, factors: Array) -> None:
    """Points inside a surface show through it faintly, with a stem to the floor and a line out to a
    ring on the surface."""
    ink = {"color": "black", "lw": 1, "zorder": 4, "gid": "depth"}
    for point, factor in zip(points, factors, strict=True):
        if factor > INSIDE:
            x, y, z = point
            ax.plot([x, x], [y, y], [0, z], ":", alpha=0.6, **ink)
            ax.plot(*np.outer(point, [1, factor]), "-", **ink)
            ghost = {"marker": mark.get_marker(), "mfc": mark.get_mfc(), "ms": MARK_SIZE}
            ax.plot(*point, alpha=0.4, **ghost, **ink)
            label = None if any(line.get_label() == _RING for line in ax.lines) else _RING
            ax.plot(*point * factor, "-o", ms=4, mfc="white", label=label, **ink)


def _on_screen(ax: Any, mark: Any) -> Array:
    """In shares of the axes."""
    points = mark.get_xydata()
    if ax.name == "3d":
        projected = np.c_[np.transpose(mark.get_data_3d()), np.ones(len(points))] @ ax.get_proj().T
        points = projected[:, :2] / projected[:, 3:]
    shares = (ax.transScale + ax.transLimits).transform(points)
    return shares[np.isfinite(shares).all(axis=1)]


def nest_marks(ax: Any) -> None:
    """A mark that others would hide grows, until its rim shows around them."""
    from scipy.spatial import KDTree

    marks = sorted(
        (line for line in ax.lines if line.get_gid() == "point"), key=lambda m: m.get_zorder()
    )
    above: list[tuple[KDTree, float]] = []
    for mark in reversed(marks):
        if not len(points := _on_screen(ax, mark)):
            continue
        hiding = [size for tree, size in above if np.median(tree.query(points)[0]) < _NEAR]
        size = max(hiding, default=MARK_SIZE - _RIM) + _RIM
        above.append((KDTree(points), size))
        for line in ax.lines:
            alike = (line.get_marker(), line.get_mfc()) == (mark.get_marker(), mark.get_mfc())
            if alike and line.get_gid() in ("point", "depth"):
                line.set_markersize(size)
