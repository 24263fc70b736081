"""Intervals scored against labels that they were made without."""

from dataclasses import dataclass

import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.conformal.metrics import Coverage, equal_groups, interval_score, measure_coverage
from tiltband.pipeline.trained import Predicted

_GROUPS, _ROWS_A_GROUP = 5, 20


@dataclass(frozen=True)
class Quality:
    coverage: Coverage
    length: float
    interval_score: float

    @classmethod
    def of(cls, bounds: Floats, labels: Floats, level: float) -> "Quality":
        length = float(np.mean(bounds[:, 1] - bounds[:, 0]))
        return cls(measure_coverage(bounds, labels), length, interval_score(bounds, labels, level))


@dataclass(frozen=True)
class Group:
    """The rows whose predicted value, or interval length, runs from `low` to `high`."""

    low: float
    high: float
    adjusted: Quality
    unadjusted: Quality


@dataclass(frozen=True)
class Evaluation:
    level: float
    adjusted: Quality
    unadjusted: Quality
    by_predicted_value: list[Group]
    by_length: list[Group]

    @classmethod
    def of(
        cls, points: Floats, adjusted: Floats, unadjusted: Floats, labels: Floats, level: float
    ) -> "Evaluation":
        def both(rows: np.ndarray | slice) -> tuple[Quality, Quality]:
            return (
                Quality.of(adjusted[rows], labels[rows], level),
                Quality.of(unadjusted[rows], labels[rows], level),
            )

        def grouped(key: Floats) -> list[Group]:
            count = int(np.clip(len(key) // _ROWS_A_GROUP, 1, _GROUPS))
            # Rounding noise must not tell equal lengths apart, and quantiles need finite keys.
            tied = np.nan_to_num(key.astype(np.float32), posinf=1e38, neginf=-1e38)
            parts = equal_groups(tied, count)
            return [Group(key[rows].min(), key[rows].max(), *both(rows)) for rows in parts]

        lengths = adjusted[:, 1] - adjusted[:, 0]
        return cls(level, *both(slice(None)), grouped(points), grouped(lengths))


@dataclass(frozen=True)
class Scored:
    """The rows that have a label, and how the intervals did on them at each level."""

    predicted: Predicted
    labels: Floats
    evaluations: list[Evaluation]
