"""A performance region, as sampled points."""

from __future__ import annotations

import dataclasses
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array
from .._errors import InputError
from .._fields import Record, declare
from .._model.metrics import MetricLike
from .._model.scenario import Scenario
from .._plot import plot_region
from .._plot.samples import Samples, Style
from .._results import BoundaryPoint, ExplicitPoint, OperatingPoint
from .._run import core
from .._solvers.explicit import explicit
from .front import on_flat_part, undominated
from .grids import simplex_size


@dataclass(frozen=True, eq=False, repr=False)
class Region(Record):
    """Achievable points, from ``sweep`` or ``boundary``."""

    performance: Array = declare("points, K", column=1)
    sinr: Array = declare("points, K", column=2)
    scenario: Scenario = declare("", "The draw that the points belong to.", holds=Scenario)
    metrics: tuple[str, ...] = declare(
        "K",
        'Each user\'s metric by name, such as ``"rate"``, ``"ser16"`` or ``"custom"``.',
        restore=lambda names: tuple(names.tolist()),
    )
    steps: int = declare("", "The grid's parameters are multiples of 1/steps.", restore=int)
    rays: BoundaryPoint | None = declare(
        "",
        "For a boundary, all its results as one batch. A sweep recomputes a point when asked.",
        holds=BoundaryPoint,
        default=None,
    )
    index: Array | None = declare(
        "points",
        "Each point's place in the grid; None if the region is the whole grid.",
        default=None,
    )

    def __len__(self) -> int:
        return len(self.sinr)

    def __repr__(self) -> str:
        kind = "sweep" if self.rays is None else "boundary"
        return f"Region({kind}, points={len(self)}, users={self.scenario.users})"

    def point(self, i: int) -> ExplicitPoint | BoundaryPoint:
        """The full result behind row ``i``, with its beamformers and parameters."""
        if not isinstance(i, numbers.Integral):
            raise InputError(f"i is {i!r}, but must be a whole number")
        if not -len(self) <= i < len(self):
            raise IndexError(f"point {i} is outside this region's {len(self)} points")
        if self.rays is not None:
            return self.rays[i]
        users, limits = self.scenario.users, self.scenario.limits
        place = int(i) % len(self) if self.index is None else int(self.index[i])
        lam_place, mu_place = divmod(place, simplex_size(users, self.steps))
        mu = core.simplex_points(users, self.steps, mu_place, 1)[0]
        lam = core.simplex_points(limits, self.steps, lam_place, 1)[0]
        point = explicit(self.scenario, mu, lam)
        return dataclasses.replace(point, performance=self.performance[i].copy())

    def pareto(self) -> Region:
        """The points that no other point of this region dominates.

        Boundary points are known only to their tolerance, so a boundary also loses the points that
        another one matches to that accuracy and clearly beats for some user: its flat parts.
        """
        rows = undominated(self.sinr)
        if self.rays is not None:
            rays = self.rays[rows]
            known = (rays.upper > 0) & np.isfinite(rays.upper)
            gap = (1 - rays.lower[known] / rays.upper[known]).max(initial=1e-12)
            rows = rows[~on_flat_part(rays.performance, rays.sinr, min(gap, 1e-4))]
        return dataclasses.replace(
            self,
            performance=self.performance[rows],
            sinr=self.sinr[rows],
            rays=None if self.rays is None else self.rays[rows],
            index=rows if self.index is None else self.index[rows],
        )

    def plot(
        self,
        ax: Any = None,
        *,
        points: Mapping[str, OperatingPoint | ArrayLike] | None = None,
        label: str | None = None,
        color: Any = None,
        fill: bool = True,
        line: bool | str = True,
        metric: MetricLike | None = None,
    ) -> Any:
        """Draw the region of two or three users, and return the Matplotlib axes.

        Two users give a filled area and its boundary. Three give a surface coloured by the sum
        performance, or in one ``color``. Error measures are shown as errors, on log axes.

        ax : axes to draw into, such as those that another region returned.
        points : labelled points to mark, each a result or K performance values.
        label : the region's name in the legend.
        fill, line : for two users, whether to draw the area and the boundary; ``line`` may also be
            a Matplotlib line style such as ``"--"``.
        metric : show the same points in another metric.
        """
        rows: Array | slice = slice(None)
        if self.rays is None and self.scenario.users == 2:
            rows = undominated(self.sinr)
        whole = self.rays is not None and self.index is None
        samples = Samples(self.sinr[rows], self.performance[rows], self.metrics, whole)
        return plot_region(samples, ax, points or {}, metric, Style(label, color, fill, line))
