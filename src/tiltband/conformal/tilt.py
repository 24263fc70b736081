"""The density ratio of the labels, r(y) = p_target(y) / p_source(y), up to a constant."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tiltband.conformal.checks import Floats
from tiltband.errors import TiltbandError


@dataclass(frozen=True)
class Tilt:
    """log r(y) = slope·(y − center) + curvature·(y − center)².

    The centre keeps the arithmetic accurate for labels far from zero.

    >>> Tilt.parse("-0.5").log_ratio([0.0, 2.0]) + 0
    array([ 0., -1.])
    """

    slope: float = 0.0
    curvature: float = 0.0
    center: float = 0.0

    @classmethod
    def parse(cls, setting: object) -> "Tilt":
        """Read a slope, or `slope,curvature[,center]` as text or as a sequence."""
        parts = setting.replace("−", "-").split(",") if isinstance(setting, str) else setting
        try:
            numbers = np.atleast_1d(np.asarray(parts, dtype=np.float64))
        except (TypeError, ValueError):
            numbers = np.empty(0)
        if numbers.ndim > 1 or not 1 <= len(numbers) <= 3 or not np.isfinite(numbers).all():
            raise TiltbandError(f"{setting!r} is not a finite slope or slope,curvature,center.")
        return cls(*numbers.tolist())

    def __str__(self) -> str:
        """The text that `parse` takes back."""
        if self.curvature == 0:
            return f"{self.slope + 0.0:.12g}"
        return f"{self.slope:.12g},{self.curvature:.12g},{self.center:.15g}"

    @property
    def is_flat(self) -> bool:
        return self.slope == 0 and self.curvature == 0

    def log_ratio(self, y: ArrayLike) -> Floats:
        offset = np.asarray(y, dtype=np.float64) - self.center
        if self.curvature == 0:
            # Spelled out so that an infinite label never meets a zero coefficient.
            return self.slope * offset if self.slope else np.zeros_like(offset)
        return offset * (self.slope + self.curvature * offset)

    def slope_at(self, y: Floats) -> Floats | float:
        if self.curvature == 0:
            return self.slope
        return self.slope + 2 * self.curvature * (y - self.center)

    def weights(self, y: Floats) -> Floats:
        """The ratio at each label, scaled to sum to one."""
        log_ratio = self.log_ratio(y)
        weights = np.exp(log_ratio - log_ratio.max())
        return weights / weights.sum()

    def monotone_runs(self, low: float, high: float) -> list[tuple[float, float]]:
        """[low, high], cut where the ratio turns."""
        if self.curvature != 0:
            turn = self.center - self.slope / (2 * self.curvature)
            if low < turn < high:
                return [(low, turn), (turn, high)]
        return [(low, high)]

    def label_at(self, log_ratio: Floats, *, rising: bool) -> Floats:
        """The label with this log ratio, on the rising or on the falling branch."""
        if self.curvature == 0:
            return self.center + log_ratio / self.slope
        root = np.sqrt(np.maximum(self.slope**2 + 4 * self.curvature * log_ratio, 0))
        root = root if rising else -root
        # Of the two forms of the quadratic formula, take the one that does not cancel.
        if self.slope != 0 and (self.slope > 0) == rising:
            return self.center + 2 * log_ratio / (self.slope + root)
        return self.center + (root - self.slope) / (2 * self.curvature)


def effective_size(weights: Floats) -> float:
    """Kish's effective sample size: how many equal rows these weighted ones are worth."""
    return float(weights.sum() ** 2 / (weights @ weights))
