"""The weighted conformal quantile of the calibration scores."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tiltband.conformal.checks import Floats

# 0.9 is no binary fraction, so a level that is met exactly can look missed by a rounding error.
_LEVEL_SLACK = 1 - 1e-12
# Past this, one weight outweighs any calibration set, and its exponential would overflow.
_LARGEST_LOG_WEIGHT = 600.0


class WeightedScores:
    """Calibration scores, sorted once, with their weights.

    >>> scores = WeightedScores(np.arange(1.0, 10.0), np.zeros(9))
    >>> float(scores.quantile(0.9, 0.0)), float(scores.quantile(0.91, 0.0))
    (9.0, inf)
    """

    def __init__(self, scores: Floats, log_weights: Floats) -> None:
        order = np.argsort(scores)
        self._log_scale = float(log_weights.max())
        #: Ascending, and closed by infinity: the quantile of a level that cannot be reached.
        self.thresholds = np.append(scores[order], np.inf)
        self.cumulative = np.exp(log_weights[order] - self._log_scale).cumsum()

    def rank(self, level: float, log_weight: ArrayLike) -> NDArray[np.intp]:
        """The index of the quantile when the test row has this weight."""
        weight = np.exp(np.minimum(np.subtract(log_weight, self._log_scale), _LARGEST_LOG_WEIGHT))
        needed = level * _LEVEL_SLACK * (self.cumulative[-1] + weight)
        return np.searchsorted(self.cumulative, needed)

    def quantile(self, level: float, log_weight: ArrayLike) -> Floats:
        """The paper's weighted quantile, for test rows with these weights."""
        return self.thresholds[self.rank(level, log_weight)]

    def log_weight_limit(self, level: float, ranks: NDArray[np.intp]) -> Floats:
        """The largest log weight of a test row for which each rank suffices."""
        limit = self.cumulative[ranks] / (level * _LEVEL_SLACK) - self.cumulative[-1]
        return np.log(np.maximum(limit, np.finfo(np.float64).tiny)) + self._log_scale

    def share_above(self, scores: Floats, log_weight: ArrayLike) -> Floats:
        """The weight of the higher scores. The test row's own is split between both sides."""
        weight = np.exp(np.minimum(np.subtract(log_weight, self._log_scale), _LARGEST_LOG_WEIGHT))
        count = np.searchsorted(self.thresholds[:-1], scores, side="right")
        below = np.where(count > 0, self.cumulative[count - 1], 0.0)
        return (self.cumulative[-1] - below + weight / 2) / (self.cumulative[-1] + weight)
