"""Held-out rows under one tilt: the bounds and probabilities that they imply for new rows."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tiltband.conformal.checks import Floats, Rows
from tiltband.conformal.exact import Steps, end_of_central_piece, end_of_hull
from tiltband.conformal.predictive import Predictive
from tiltband.conformal.quantile import WeightedScores
from tiltband.conformal.scores import SIDES, reach, score_labels
from tiltband.conformal.tilt import Tilt

QUANTILES = ("exact", "pseudo_label")


@dataclass(frozen=True)
class CalibrationSet:
    predictive: Predictive
    labels: Floats
    #: From the model's predictive to the distribution whose surprise is the score.
    to_scored: Callable[[Predictive], Predictive]
    #: Weights the rows. It is flat for rows that were drawn from the batch itself.
    tilt: Tilt
    quantile: str = "exact"
    label_range: tuple[float, float] | None = None
    _sorted: dict[str, WeightedScores] = field(default_factory=dict, init=False, repr=False)
    _steps: dict[tuple[str, float], Steps] = field(default_factory=dict, init=False, repr=False)

    def score(self, predictive: Predictive, y: Floats, side: str) -> Floats:
        parts = predictive.blocks()
        return np.concatenate([score_labels(self.to_scored(p), y[rows], side) for rows, p in parts])

    def scores(self, side: str) -> WeightedScores:
        if side not in self._sorted:
            scores = self.score(self.predictive, self.labels, side)
            self._sorted[side] = WeightedScores(scores, self.tilt.log_ratio(self.labels))
        return self._sorted[side]

    def bounds(self, target: Predictive, level: float, side: str) -> Floats:
        """Lower and upper bounds, of shape (n, 2)."""
        if self.quantile == "pseudo_label" or self.tilt.is_flat:
            log_weight = 0.0 if self.tilt.is_flat else self.tilt.log_ratio(target.mean)
            return self.bounds_at(target, self.scores(side).quantile(level, log_weight), side)
        scored = self.to_scored(target)
        bounds = np.tile([-np.inf, np.inf], (len(target), 1))
        for direction in SIDES[side]:
            bounds[:, (direction + 1) // 2] = self._exact_end(scored, level, side, direction)
        return bounds

    def bounds_at(self, target: Predictive, threshold: Floats | float, side: str) -> Floats:
        """The labels whose score is within a given threshold."""
        scored = self.to_scored(target)
        bounds = np.tile([-np.inf, np.inf], (len(target), 1))
        for direction in SIDES[side]:
            bounds[:, (direction + 1) // 2] = reach(scored, threshold, side, direction)
        return bounds

    def _exact_end(self, scored: Predictive, level: float, side: str, direction: int) -> Floats:
        if (side, level) not in self._steps:
            low, high = self.label_range or (self.labels.min(), self.labels.max())
            self._steps[side, level] = Steps.build(self.scores(side), level, self.tilt, low, high)
        steps = self._steps[side, level]

        def outward(rows: Rows, threshold: Floats | float) -> Floats:
            part = scored if isinstance(rows, slice) else scored[rows]
            return direction * reach(part, threshold, side, direction)

        walk = end_of_hull if self.label_range else end_of_central_piece
        return direction * walk(steps if direction > 0 else steps.mirrored(), outward)

    def probability_above(self, target: Predictive, threshold: float) -> Floats:
        """The conformal predictive distribution's mass above the threshold."""
        scores = self.score(target, np.full(len(target), threshold), "upper")
        typical_label = np.clip(target.mean, self.labels.min(), self.labels.max())
        return self.scores("upper").share_above(scores, self.tilt.log_ratio(typical_label))
