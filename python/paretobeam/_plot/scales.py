"""What a plot shows of one user: its performance, or for an error measure its error."""

from dataclasses import dataclass

import numpy as np

from .._checks import Array
from .._model.metrics import CUSTOM, ErrorMeasure, Metric, one_metric

_LEAST_ERROR = 1e-300


@dataclass
class Scale:
    metric: Metric | None
    """None for a user's own function, of which a region keeps only the values."""

    @classmethod
    def named(cls, name: str) -> "Scale":
        return cls(None if name == CUSTOM else one_metric(name))

    @property
    def label(self) -> str:
        return (self.metric or Metric)._label

    @property
    def logarithmic(self) -> bool:
        return isinstance(self.metric, ErrorMeasure)

    @property
    def worst(self) -> float:
        """What is shown for no signal."""
        return float(self.shown(np.zeros(1), np.zeros(1))[0])

    def shown(self, sinr: Array, performance: Array) -> Array:
        if isinstance(self.metric, ErrorMeasure):
            return np.maximum(self.metric.error(sinr), _LEAST_ERROR)
        return performance if self.metric is None else self.metric(sinr)

    def from_performance(self, performance: Array) -> Array:
        return (
            np.maximum(self.worst - performance, _LEAST_ERROR) if self.logarithmic else performance
        )

    def height(self, shown: Array) -> Array:
        """A linear coordinate that is 0 for no signal and grows with the SINR."""
        return np.log10(self.worst / shown) if self.logarithmic else shown
