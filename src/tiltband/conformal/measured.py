"""Recalibration on a random sample of the batch whose labels were measured."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from tiltband.conformal.calibration_set import CalibrationSet
from tiltband.conformal.checks import Floats
from tiltband.conformal.predictive import Predictive

# This many measured rows count as much as the whole source; from `_ENOUGH` on, they alone count.
_EVEN, _ENOUGH = 20, 50
_CONTRADICTION = 0.005


@dataclass(frozen=True)
class Measured:
    """Measured rows, and the share of the say that they get against the source rows."""

    rows: CalibrationSet
    share: float
    #: Whether the predictions are still moved by the estimated shift.
    moved: bool = True

    @classmethod
    def weigh(cls, rows: CalibrationSet, source: CalibrationSet) -> "Measured":
        """A few rows give a noisy quantile, so they lead only if they contradict the source."""
        count = len(rows.labels)
        scores = rows.score(rows.predictive, rows.labels, "both")
        typical_weight = source.tilt.weights(source.labels) @ source.tilt.log_ratio(source.labels)
        p_values = source.scores("both").share_above(scores, typical_weight)
        # Fisher's method: are the measured rows, together, more surprising than they should be?
        contradicts = chdtrc(2 * count, -2 * np.log(p_values).sum()) < _CONTRADICTION
        if count >= _ENOUGH or contradicts:
            return cls(rows, 1.0)
        return cls(rows, count**3 / (count**3 + _EVEN**3))

    def refutes(self, move: Callable[[Predictive], Floats]) -> bool:
        """Whether enough rows show, beyond chance, that moving the predictions makes them worse."""
        predictive, labels = self.rows.predictive, self.rows.labels
        harm = np.abs(labels - move(predictive)) - np.abs(labels - predictive.mean)
        return len(harm) >= _ENOUGH and bool(harm.mean() > 2 * harm.std() / np.sqrt(len(harm)))

    def revise_bounds(self, bounds: Floats, target: Predictive, level: float, side: str) -> Floats:
        scores = self.rows.scores(side)
        threshold = scores.quantile(level, 0.0)
        if np.isfinite(threshold):
            own = self.rows.bounds_at(target, threshold, side)
        else:
            # Too few rows for this level: they can show that it needs more room, but never less.
            own = hull(bounds, self.rows.bounds_at(target, scores.thresholds[-2], side))
        finite = np.isfinite(bounds) & np.isfinite(own)
        own[finite] = self.blend(bounds[finite], own[finite])
        return own

    def blend(self, from_source: Floats, from_measured: Floats) -> Floats:
        return from_measured + (1 - self.share) * (from_source - from_measured)


def hull(first: Floats, second: Floats) -> Floats:
    """The smallest intervals that hold both."""
    return np.column_stack(
        [np.minimum(first[:, 0], second[:, 0]), np.maximum(first[:, 1], second[:, 1])]
    )
