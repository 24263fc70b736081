"""What shift estimators take and return. They work in standard deviations of the source labels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.conformal.tilt import Tilt

#: At this slope all the weight is on the last few labels of any sample.
STEEPEST_SLOPE = 10.0


@dataclass(frozen=True)
class Source:
    """Held-out source rows: their labels and the model's predicted means."""

    labels: Floats
    means: Floats

    @cached_property
    def center(self) -> float:
        return float(self.labels.mean())

    @cached_property
    def scale(self) -> float:
        return float(self.labels.std())

    @cached_property
    def label_range(self) -> tuple[float, float]:
        return float(self.labels.min()), float(self.labels.max())

    @cached_property
    def standard_labels(self) -> Floats:
        return self.standardise(self.labels)

    @cached_property
    def correlation(self) -> float:
        """Between labels and predictions; zero if either is constant."""
        if np.ptp(self.labels) == 0 or np.ptp(self.tamed(self.means)) == 0:
            return 0.0
        return float(np.corrcoef(self.labels, self.tamed(self.means))[0, 1])

    @property
    def has_skill(self) -> bool:
        """Whether the predictions rise with the labels by more than chance would.

        Falling is no skill: a model that knows nothing, left without a high row, predicts lower.
        """
        return bool(self.correlation * np.sqrt(len(self.labels)) > 2.5)

    @cached_property
    def _tame_range(self) -> tuple[float, float]:
        # The quartiles keep the predictions apart even when all of them miss the labels' range.
        lower, upper = np.quantile(self.means, [0.25, 0.75])
        return min(self.label_range[0], lower), max(self.label_range[1], upper)

    def tamed(self, means: Floats) -> Floats:
        """Predictions held within the labels' range, so that no wild one decides the shift."""
        return np.clip(means, *self._tame_range)

    def standardise(self, values: Floats) -> Floats:
        return (values - self.center) / self.scale

    def in_label_units(self, tilt: Tilt) -> Tilt:
        return Tilt(tilt.slope / self.scale, tilt.curvature / self.scale**2, self.center)


@dataclass(frozen=True)
class Estimate:
    """A tilt of the standardised labels, with the standard errors of its two terms."""

    tilt: Tilt
    slope_error: float
    curvature_error: float = 0.0
    #: The share of the apparent shift that was kept after shrinking towards none.
    kept: float = 1.0
    #: The batch asks for a steeper tilt than the source rows can support.
    limited: bool = False
