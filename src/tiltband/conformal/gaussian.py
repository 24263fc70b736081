"""The Gaussian predictive, which stays Gaussian under a tilt."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tiltband.conformal.checks import Floats, Rows, finite_array, positive_array
from tiltband.conformal.predictive import UNBOUNDED, Predictive
from tiltband.conformal.tilt import Tilt

# A ratio that favours both tails lowers a row's precision, which must stay positive.
_LEAST_PRECISION_KEPT = 0.25
# Tied labels lie exactly on a bound, and rounding must not put them outside it.
_ROUNDING = 4 * np.finfo(np.float64).eps


def tilt_gaussians(mean: Floats, std: Floats, tilt: Tilt) -> tuple[Floats, Floats, Floats]:
    """The mean and spread of N(mean, std²)·r(y), and the log of its integral."""
    pull = tilt.slope_at(mean) * std
    kept: Floats | float = 1.0
    if tilt.curvature:
        kept = np.maximum(1 - 2 * tilt.curvature * std**2, _LEAST_PRECISION_KEPT)
    log_integral = tilt.log_ratio(mean) + (pull**2 / kept - np.log(kept)) / 2
    return mean + pull * std / kept, std / np.sqrt(kept), log_integral


class Gaussian(Predictive):
    """A normal distribution for each row.

    Parameters
    ----------
    mean : array of shape (n,)
    std : positive array of shape (n,), or one number for all rows

    Examples
    --------
    >>> Gaussian([0.0, 1.0], [1.0, 2.0]).tilted(Tilt(slope=-0.5)).mean
    array([-0.5, -1. ])
    """

    block_rows = 32_768

    def __init__(self, mean: ArrayLike, std: ArrayLike) -> None:
        self.mean = finite_array(mean, "mean")
        self.std = positive_array(std, "std", self.mean.shape)

    @classmethod
    def _unchecked(cls, mean: Floats, std: Floats) -> Self:
        gaussian = cls.__new__(cls)
        gaussian.mean, gaussian.std = mean, std
        return gaussian

    def __getitem__(self, rows: Rows) -> Self:
        return self._unchecked(self.mean[rows], self.std[rows])

    def tilted(self, tilt: Tilt, within: tuple[float, float] = UNBOUNDED) -> Self:
        mean, std, _ = tilt_gaussians(self.mean, self.std, tilt)
        return self._unchecked(mean, std)

    def surprise(self, y: Floats) -> Floats:
        return self.normal_score(y) ** 2 / 2 + np.log(self.std)

    def level_set_end(self, threshold: Floats | float, direction: int) -> Floats:
        room = threshold + _ROUNDING * np.abs(threshold) - np.log(self.std)
        half_width = self.std * np.sqrt(2 * np.maximum(room, 0))
        return self.mean + direction * (half_width + (room >= 0) * _ROUNDING * np.abs(self.mean))

    def normal_score(self, y: Floats) -> Floats:
        return (y - self.mean) / self.std

    def label_at(self, normal_score: Floats | float) -> Floats:
        return self.mean + self.std * normal_score
