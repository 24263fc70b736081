"""How one method did on one case with one seed."""

from dataclasses import dataclass

import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.conformal.metrics import covered

PROBABILITY_EDGES = np.array([0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0])
#: An outcome is these four numbers, and then `reliability`'s sums if the method gives them.
COVERAGE, LENGTH, UNBOUNDED, SLOPE = range(4)
SUMS = slice(4, None)


def measure(
    bounds: Floats,
    labels: Floats,
    source_labels: Floats,
    slope: float = np.nan,
    sums: Floats | None = None,
) -> Floats:
    """An infinite bound is counted, and cut at the source labels' range for coverage and length."""
    infinite = np.isinf(bounds)
    cut = np.where(infinite, [source_labels.min(), source_labels.max()], bounds)
    lengths = np.maximum(cut[:, 1] - cut[:, 0], 0)
    sums = np.zeros((3, len(PROBABILITY_EDGES) - 1)) if sums is None else sums
    head = [covered(cut, labels).mean(), lengths.mean(), infinite.any(axis=1).mean(), slope]
    return np.concatenate([head, sums.ravel()])


def reliability(probabilities: Floats, happened: np.ndarray) -> Floats:
    """By bin of stated probability: the rows, the sum of what was stated, and of what happened."""
    bins = np.searchsorted(PROBABILITY_EDGES[1:-1], probabilities)
    count = len(PROBABILITY_EDGES) - 1
    return np.array([np.bincount(bins, each, count) for each in (None, probabilities, happened)])


@dataclass(frozen=True)
class Series:
    """One method on one case, with a row of `outcomes` for each seed."""

    dataset: str
    method: str
    case: str
    #: The true slope in the label's units, for a straight tilt.
    slope: float | None
    outcomes: Floats

    def mean(self, column: int) -> float:
        return float(self.outcomes[:, column].mean())

    def sd(self, column: int) -> float:
        return float(self.outcomes[:, column].std(ddof=1)) if len(self.outcomes) > 1 else 0.0
