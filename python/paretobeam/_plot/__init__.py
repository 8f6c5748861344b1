"""Drawing regions with Matplotlib, which is imported only here."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from .._checks import Array
from .._errors import InputError, optional_module
from .area import draw_area
from .marks import INSIDE, draw_depth, draw_mark
from .samples import Curve, Style, Surface
from .scales import Scale
from .surface import draw_surface, way_out

_ERROR_AXES: WeakKeyDictionary[Any, list[bool]] = WeakKeyDictionary()  # of the regions drawn


def only_axes(figure: Any, users: int) -> Any:
    if users == 3:  # Matplotlib 3.7's layout engine can shrink 3-D axes to nothing.
        figure.subplots_adjust(left=0.07, right=0.96, bottom=0.05, top=0.93)
        return figure.add_subplot(projection="3d")
    figure.set_layout_engine("constrained")
    return figure.add_subplot()


def axes_for(ax: Any, scales: list[Scale]) -> Any:
    users, errors = len(scales), [scale.logarithmic for scale in scales]
    if ax is None:
        pyplot = optional_module("matplotlib.pyplot", "plot", "Plotting")
        ax = only_axes(pyplot.figure(), users)
    if not hasattr(ax, "xaxis"):
        raise InputError(f"ax is of type {type(ax).__name__}, but must be Matplotlib axes")
    if (ax.name == "3d") != (users == 3):
        raise InputError(f"ax is {ax.name}, but {users} users need axes with {users} dimensions")
    if ax.has_data() and _ERROR_AXES.get(ax, errors) != errors:
        raise InputError(
            "errors and other metrics cannot share axes; pass the first region's metric="
        )
    _ERROR_AXES[ax] = errors
    return ax


def user_names(names: Any, users: int) -> list[str] | None:
    if names is None:
        return None
    if isinstance(names, str) or not hasattr(names, "__len__") or len(names) != users:
        raise InputError(f"names is {names!r}, but must list one name per user ({users})")
    return [str(name) for name in names]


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
    _label_axes(ax, scales, style.names)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left" if len(scales) == 3 else "best", framealpha=0.9)


def all_marks(marks: dict[str, Array], users: int) -> Array:
    return np.vstack([np.zeros((0, users)), *marks.values()])


def _label_axes(ax: Any, scales: list[Scale], names: list[str] | None) -> None:
    """The names of an earlier region stay."""
    for k, scale in enumerate(scales):
        label = getattr(ax, f"{'xyz'[k]}axis").label
        if names or not label.get_text().endswith(f" {scale.label}"):
            name = literal(names[k]) if names else f"User {k}"
            getattr(ax, f"set_{'xyz'[k]}label")(f"{name} {scale.label}")


def literal(text: str) -> str:
    """Text that Matplotlib shows as it is: not as a formula, and not hidden from the legend."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")
