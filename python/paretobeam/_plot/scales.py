"""What a plot shows of one user: its performance, or for an error measure its error.

A *height* is linear along the axis, 0 for no signal, and grows with the SINR. For an error measure
it counts decades.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array
from .._model.metrics import ErrorMeasure, Metric

LEAST_DECADES = 6
_LEAST_ERROR = 1e-305
_MOST_DECADES = 290
_BEYOND_KNEE = 1.6


@dataclass
class Scale:
    metric: Metric | None
    """None for a user's own function, if a region has kept only its values."""

    @property
    def label(self) -> str:
        return (self.metric or Metric)._label

    @property
    def logarithmic(self) -> bool:
        return isinstance(self.metric, ErrorMeasure)

    @property
    def worst(self) -> float:
        """What is shown for no signal."""
        return float(self.metric.error(0)) if isinstance(self.metric, ErrorMeasure) else 0.0

    def height_of(self, sinr: Any, performance: Any = None) -> Any:
        if isinstance(self.metric, ErrorMeasure):
            return self.height(self.metric.error(sinr))
        return performance if self.metric is None else self.metric(sinr)

    def from_performance(self, performance: Array) -> Array:
        return self.height(self.worst - performance) if self.logarithmic else performance

    def height(self, shown: Any) -> Any:
        return np.log10(self.worst / np.maximum(shown, _LEAST_ERROR)) if self.logarithmic else shown

    def shown(self, height: Any) -> Any:
        return self.worst * 10.0**-height if self.logarithmic else height


def heights_of(scales: list[Scale], sinr: Array, performance: Array | None = None) -> Array:
    """Of ``(points, K)`` arrays. Only a scale without a metric needs the performance."""
    values = sinr if performance is None else performance
    return np.column_stack([s.height_of(sinr[:, k], values[:, k]) for k, s in enumerate(scales)])


def furthest_marks(scales: list[Scale], marks: Array) -> Array:
    """Each user's largest height among the marks, apart from errors too small for any axis."""
    lost = (marks > _MOST_DECADES) & [scale.logarithmic for scale in scales]
    return np.where(lost, 0, marks).max(axis=0, initial=0)


def extents(scales: list[Scale], best: Array, knee: float, marks: Array) -> Array:
    """The heights that a picture shows of a region, given each user's best.

    Alone, a user's error can be a hundred decades down. So error axes end somewhat beyond the knee,
    the height that all users can have at once, where they trade off; or beyond the marked points.
    """
    decades = 2 * LEAST_DECADES if knee > _MOST_DECADES else max(LEAST_DECADES, _BEYOND_KNEE * knee)
    wanted = np.maximum(decades, 1.1 * furthest_marks(scales, marks))
    logarithmic = [scale.logarithmic for scale in scales]
    return np.where(logarithmic, np.minimum(best, np.minimum(wanted, _MOST_DECADES)), best)
