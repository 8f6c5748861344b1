"""The region of two users: a filled area and its boundary."""

from typing import Any

import numpy as np

from .samples import Samples, Style
from .scales import Scale


def draw_area(ax: Any, samples: Samples, scales: list[Scale], style: Style) -> None:
    label, color, fill, line = style
    sinr, performance = samples.sinr, samples.performance
    rows = np.argsort(np.arctan2(sinr[:, 0], sinr[:, 1]), kind="stable")
    x, y = (s.shown(sinr[rows, k], performance[rows, k]) for k, s in enumerate(scales))
    worst_x, worst_y = scales[0].worst, scales[1].worst
    x, y = np.r_[worst_x, x, x[-1]], np.r_[y[0], y, worst_y]

    if color is None:
        color = f"C{sum(artist.get_gid() == 'region' for artist in ax.get_children())}"
    first: dict[str, Any] = {"label": label, "gid": "region"}
    if line:
        ax.plot(
            x,
            y,
            color=color,
            linewidth=1.6,
            linestyle=line if isinstance(line, str) else "-",
            **first,
        )
        first = {}
    if fill:
        ax.fill(np.r_[x, worst_x], np.r_[y, worst_y], color=color, alpha=0.22, linewidth=0, **first)

    ax.grid(True, alpha=0.3, linewidth=0.6)
    for axis, scale in zip("xy", scales, strict=True):
        if scale.logarithmic:
            getattr(ax, f"set_{axis}scale")("log")
    # The axes end where there is no signal, and still grow for what is drawn later.
    for artist in ax.get_children():
        if artist.get_gid() == "region":
            artist.sticky_edges.x[:], artist.sticky_edges.y[:] = [worst_x], [worst_y]
    ax.autoscale_view()
