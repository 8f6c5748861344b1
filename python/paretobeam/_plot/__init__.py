"""Drawing with Matplotlib, which is imported only here."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from .._checks import Array
from .._errors import InputError, optional_module
from .area import draw_area
from .layout import add_legend
from .marks import INSIDE, draw_depth, draw_mark, nest_marks
from .samples import Curve, Style, Surface
from .scales import Scale
from .surface import draw_surface, way_out
from .text import label_axes, literal

_ERROR_AXES: WeakKeyDictionary[Any, list[bool]] = WeakKeyDictionary()  # of the regions drawn


def only_axes(figure: Any, dimensions: int) -> Any:
    if dimensions == 3:
        return figure.add_subplot(projection="3d")
    figure.set_layout_engine("constrained")
    return figure.add_subplot()


def _checked_axes(ax: Any, dimensions: int, what: str) -> Any:
    if ax is None:
        pyplot = optional_module("matplotlib.pyplot", "plot", "Plotting")
        ax = only_axes(pyplot.figure(), dimensions)
    if not hasattr(ax, "xaxis"):
        raise InputError(f"ax is of type {type(ax).__name__}, but must be Matplotlib axes")
    if (ax.name == "3d") != (dimensions == 3):
        raise InputError(f"ax is {ax.name}, but {what} need axes with {dimensions} dimensions")
    return ax


def flat_axes(ax: Any) -> Any:
    return _checked_axes(ax, 2, "curves")


def axes_for(ax: Any, scales: list[Scale]) -> Any:
    users, errors = len(scales), [scale.logarithmic for scale in scales]
    ax = _checked_axes(ax, users, f"{users} users")
    if ax.has_data() and _ERROR_AXES.get(ax, errors) != errors:
        raise InputError(
            "errors and other metrics cannot share axes; pass the first region's metric="
        )
    _ERROR_AXES[ax] = errors
    return ax


def draw_region(
    ax: Any, outline: Curve | Surface, scales: list[Scale], marks: dict[str, Array], style: Style
) -> None:
    if style.label is not None:
        style = style._replace(label=literal(str(style.label)))
    every = all_marks(marks, len(scales))
    if isinstance(outline, Curve):
        ends = draw_area(ax, outline, scales, every, style)
        everything = bool((outline.line >= ends).all(axis=1).any())
    else:
        inside = bool((way_out(outline, every) > INSIDE).any())
        ends = draw_surface(ax, outline, scales, every, style, see_through=inside)
        everything = False
    for label, points in marks.items():
        beyond = (points > ends).any(axis=1)
        text = literal(label) + " (beyond the axes)" * bool(beyond.any())
        if isinstance(outline, Curve):
            draw_mark(ax, text, [s.shown(x) for s, x in zip(scales, points.T, strict=True)])
        else:
            factors = way_out(outline, points := points[~beyond])
            mark = draw_mark(ax, text, points.T, zorder=2.5 if (factors > INSIDE).all() else 10)
            draw_depth(ax, mark, points, factors)
    if everything:
        note = "All of these errors are achievable"
        ax.text(0.5, 0.5, note, ha="center", transform=ax.transAxes)
    label_axes(ax, scales, style.names)
    nest_marks(ax)
    add_legend(ax)


def all_marks(marks: dict[str, Array], users: int) -> Array:
    return np.vstack([np.zeros((0, users)), *marks.values()])
