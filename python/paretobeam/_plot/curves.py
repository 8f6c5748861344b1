"""Precoders beside the optimum: their means over the power, or their distributions."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .layout import add_legend
from .text import literal

_MARKERS = "osD^vP*X"
_DASHES = ["--", "-.", ":", (0, (5, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 2)), (0, (2, 2))]
_BEST: dict[str, Any] = {"color": "black", "lw": 1.8, "zorder": 2.2, "gid": "optimum"}
_BAND: dict[str, Any] = {"facecolor": "0.78", "edgecolor": "0.4", "lw": 0.6, "gid": "gap"}
_BEST_LABEL, _BAND_LABEL = "Optimum", "Optimum's bounds"


class Curves(NamedTuple):
    """The arrays after ``db`` are ``(db, draws)``."""

    db: Array
    precoders: dict[str, Array]
    lower: Array
    upper: Array
    closed: Array
    note: str

    def at(self, rows: Array) -> "Curves":
        precoders = {name: values[rows] for name, values in self.precoders.items()}
        bounds = (self.lower[rows], self.upper[rows], self.closed[rows])
        return Curves(self.db[rows], precoders, *bounds, self.note)


def _styled(curves: Curves) -> Iterator[tuple[int, Array, dict[str, Any]]]:
    """Dashes differ, so that curves which coincide all show, also without colour."""
    for i, (name, values) in enumerate(curves.precoders.items()):
        style = {"color": f"C{i}", "ls": _DASHES[i % len(_DASHES)], "lw": 1.3, "zorder": 3}
        yield i, values, {**style, "label": literal(name), "gid": "precoder"}


def draw_means(ax: Any, curves: Curves, power: str, quantity: str) -> None:
    db, closed = curves.db, np.asarray(curves.closed.all(axis=1))
    lower, upper = curves.lower.mean(axis=1), curves.upper.mean(axis=1)
    if closed.any():
        alone = closed & ~np.r_[False, closed[:-1]] & ~np.r_[closed[1:], False]
        dash = {"marker": "_", "ms": 16, "mew": 1.8, "markevery": alone} if alone.any() else {}
        ax.plot(db, np.where(closed, lower, np.nan), label=_BEST_LABEL, **dash, **_BEST)
    if not closed.all() and len(db) == 1:
        ax.fill_between(db + np.array([-0.5, 0.5]), lower, upper, label=_BAND_LABEL, **_BAND)
    elif not closed.all():
        # One piece for each run of open powers, which reaches to the closed ones beside it.
        edges = np.flatnonzero(np.diff(np.r_[True, closed, True])).reshape(-1, 2)
        for first, end in edges:
            run = slice(max(first - 1, 0), end + 1)
            label = _BAND_LABEL if first == edges[0, 0] else None
            ax.fill_between(db[run], lower[run], upper[run], label=label, **_BAND)
    for i, values, style in _styled(curves):
        marker = {"marker": _MARKERS[i % len(_MARKERS)], "ms": 5.5, "mfc": "none"}
        ax.plot(db, values.mean(axis=1), markevery=1 + len(db) // 16, **marker, **style)
    if len(db) == 1:
        ax.set(xlim=db[0] + np.array([-2, 4]), xticks=db)
    ax.update_datalim([(db[0], 0)])
    for line in ax.lines:
        line.sticky_edges.y[:] = [0]
    ax.autoscale_view()
    _finish(ax, power, quantity, curves.note)


def _stairs(values: Array) -> tuple[Array, Array]:
    """The corners of the empirical distribution."""
    return np.sort(values).repeat(2), np.linspace(0, 1, len(values) + 1).repeat(2)[1:-1]


def draw_distributions(ax: Any, curves: Curves, power: str, quantity: str) -> None:
    labels = {_BEST_LABEL, _BAND_LABEL, *map(literal, curves.precoders)}

    def once(label: str) -> str | None:
        new = label in labels
        labels.discard(label)
        return label if new else None

    unit = power[power.index("[") + 1 : -1] if "[" in power else "dB"
    for row, db in enumerate(curves.db):
        (lower, shares), (upper, _) = _stairs(curves.lower[row]), _stairs(curves.upper[row])
        if curves.closed[row].all():
            ax.plot(lower, shares, label=once(_BEST_LABEL), **_BEST)
        else:
            ax.fill_betweenx(shares, lower, upper, label=once(_BAND_LABEL), **_BAND)
        for _, values, style in _styled(curves):
            ax.plot(*_stairs(values[row]), **{**style, "label": once(style["label"])})
        if len(curves.db) > 1:
            middle = len(upper) * (row + 1) // (len(curves.db) + 1)
            ax.annotate(
                f"{db:g} {unit}",
                (upper[middle], shares[middle]),
                xytext=(4, -3),
                textcoords="offset points",
                fontsize="small",
                bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
                zorder=4,
            )
    ax.set_ylim(0, 1)
    where = f" at {curves.db[0]:g} {unit}" if len(curves.db) == 1 else ""
    _finish(ax, quantity + where, "Share of the draws", curves.note)


def _finish(ax: Any, x: str, y: str, note: str) -> None:
    ax.set(xlabel=literal(x), ylabel=literal(y))
    ax.grid(True, alpha=0.3, linewidth=0.6)
    if note:
        ax.set_title(note.capitalize(), loc="right", fontsize="x-small")
    add_legend(ax)
