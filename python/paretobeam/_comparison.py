"""Precoders beside the optimum, as a table and a picture."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _checks
from ._checks import Array
from ._errors import InputError
from ._fields import Record, declare
from ._plot import flat_axes
from ._plot.curves import Curves, draw_distributions, draw_means
from ._results import Status

KINDS = ("curve", "cdf")
_OUTAGE = "a draw that misses a minimum counts as 0"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Record):
    """What ``compare`` found. It prints as a table of means over the draws."""

    db: Array = declare("db", "By how much the limits were raised.")
    names: tuple[str, ...] = declare(
        "names", "Your precoders, then the baselines.", restore=lambda names: tuple(names.tolist())
    )
    values: Array = declare(
        "names, db, ...", "Their utilities; -inf where a minimum is missed, which means count as 0."
    )
    lower: Array = declare("db, ...", "As in an ``Optimum``.")
    upper: Array = declare("db, ...", "Likewise. No value exceeds it.")
    status: Array = declare("db, ...", "Likewise, as integers.")
    quantity: str = declare("", "The utility in words.", restore=str, default="Utility")
    power: str = declare("", "``db`` in words.", restore=str, default="Relative power [dB]")

    def _curves(self) -> Curves:
        def by_draw(array: Array, axes: int) -> Array:
            draws = math.prod(array.shape[axes:])
            return np.maximum(array, 0).reshape(*array.shape[:axes], draws)

        outage = any(np.isneginf(a).any() for a in (self.values, self.lower))
        return Curves(
            self.db,
            dict(zip(self.names, by_draw(self.values, 2), strict=True)),
            by_draw(self.lower, 1),
            by_draw(self.upper, 1),
            by_draw(self.status, 1) <= Status.INFEASIBLE,
            _OUTAGE if outage else "",
        )

    def __repr__(self) -> str:
        curves = self._curves()
        rates = [*curves.precoders.items(), ("optimum", curves.lower), ("at most", curves.upper)]
        draws, top = curves.lower.shape[1], curves.lower.mean(axis=1).max()
        digits = max(2, 2 - math.floor(math.log10(top or 1)))
        columns = [
            [self.power, *(f"{x:g}" for x in self.db)],
            *([name, *(f"{x:.{digits}f}" for x in each.mean(axis=1))] for name, each in rates),
            ["closed", *(f"{n:,}" for n in curves.closed.sum(axis=1))],
        ]
        aligned = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
        title = self.quantity + (f", mean of {draws:,} draws" if draws > 1 else "")
        heading = "; ".join(filter(None, [title, curves.note]))
        return "\n".join([heading, *map("  ".join, zip(*aligned, strict=True))])

    def plot(self, ax: Any = None, kind: str = "curve", *, db: float | None = None) -> Any:
        """Draw it, and return the Matplotlib axes.

        The optimum is a line where every draw closed, and elsewhere a band from ``lower`` to
        ``upper``.

        kind : ``"curve"`` for the means over the power, or ``"cdf"`` for the distribution over the
            draws.
        db : show only this one of the powers.
        """
        _checks.choice("kind", kind, KINDS)
        rows = np.argsort(self.db, kind="stable")
        if db is not None:
            wanted = _checks.real("db", db)
            rows = rows[np.isclose(self.db[rows], wanted)] if wanted.ndim == 0 else rows[:0]
            if not len(rows):
                raise InputError(f"db is {db!r}, but must be one of {self.db.tolist()}")
        ax, draw = flat_axes(ax), draw_means if kind == "curve" else draw_distributions
        draw(ax, self._curves().at(rows), self.power, self.quantity)
        return ax
