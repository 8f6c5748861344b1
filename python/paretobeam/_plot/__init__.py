"""Drawing regions with Matplotlib, which is imported only here."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._errors import InputError, optional_module
from .._model.metrics import MetricLike, per_user
from .._results import OperatingPoint
from .area import draw_area
from .samples import Samples, Style
from .scales import Scale
from .surface import draw_surface

_MARKERS = "osD^vP*X"


def plot_region(
    samples: Samples, ax: Any, points: Mapping[str, Any], metric: MetricLike | None, style: Style
) -> Any:
    users = len(samples.metrics)
    if users not in (2, 3):
        raise InputError(f"the region has {users} users, but a plot needs two or three")
    if not isinstance(points, Mapping):
        raise InputError("points must map labels to points, as in {'best': result}")
    if metric is None:
        scales = [Scale.named(name) for name in samples.metrics]
    else:
        metrics = per_user(metric, users)
        scales = [Scale(one) for one in metrics]
        performance = np.column_stack([g(x) for g, x in zip(metrics, samples.sinr.T, strict=True)])
        samples = samples._replace(performance=performance)
    marks = {str(label): _position(label, point, scales) for label, point in points.items()}
    if ax is None:
        pyplot = optional_module("matplotlib.pyplot", "plot", "Plotting")
        ax = pyplot.figure(layout="constrained").add_subplot(
            projection="3d" if users == 3 else None
        )
    if (ax.name == "3d") != (users == 3):
        raise InputError(f"ax is {ax.name}, but {users} users need axes with {users} dimensions")

    if style.label is not None:
        style = style._replace(label=literal(str(style.label)))
    (draw_area if users == 2 else draw_surface)(ax, samples, scales, style)
    for k, scale in enumerate(scales):
        getattr(ax, f"set_{'xyz'[k]}label")(f"User {k} {scale.label}")
    for name, position in marks.items():
        _mark(
            ax,
            name,
            position
            if users == 2
            else [s.height(x) for s, x in zip(scales, position, strict=True)],
        )
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left" if users == 3 else "best", framealpha=0.9)
    return ax


def literal(text: str) -> str:
    """Text that Matplotlib shows as it is: not as a formula, and not hidden from the legend."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def _position(label: str, point: Any, scales: list[Scale]) -> list[Array]:
    name = f"points[{label!r}]"
    is_result = isinstance(point, OperatingPoint)
    values = point.performance if is_result else _checks.non_negative(name, point)
    values = _checks.one_per(name, values, len(scales), "user").reshape(-1, len(scales))
    if not is_result:
        return [scale.from_performance(x) for scale, x in zip(scales, values.T, strict=True)]
    sinr = point.sinr.reshape(values.shape)
    return [scale.shown(sinr[:, k], values[:, k]) for k, scale in enumerate(scales)]


def _mark(ax: Any, label: str, position: list[Array]) -> None:
    count = sum(line.get_gid() == "point" for line in ax.lines)
    ax.plot(
        *position,
        linestyle="none",
        marker=_MARKERS[count % len(_MARKERS)],
        markersize=7,
        markerfacecolor=f"C{count + 1}",
        markeredgecolor="black",
        markeredgewidth=0.7,
        label=literal(label),
        gid="point",
        zorder=10,
    )
