"""How good a set of intervals is, once the labels are known."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from tiltband.conformal.checks import Floats


@dataclass(frozen=True)
class Coverage:
    """The share of labels inside their intervals, with its 95% Clopper–Pearson interval."""

    rows: int
    coverage: float
    low: float
    high: float


def covered(bounds: Floats, y: Floats) -> np.ndarray:
    return (bounds[:, 0] <= y) & (y <= bounds[:, 1])


def measure_coverage(bounds: Floats, y: Floats) -> Coverage:
    rows, hits = len(y), int(covered(bounds, y).sum())
    low = betaincinv(hits, rows - hits + 1, 0.025) if hits else 0.0
    high = betaincinv(hits + 1, rows - hits, 0.975) if hits < rows else 1.0
    return Coverage(rows, hits / rows, float(low), float(high))


def interval_score(bounds: Floats, y: Floats, level: float) -> float:
    """Winkler's score: the length, plus 2/(1 − level) times each miss. Lower is better."""
    miss = np.maximum(bounds[:, 0] - y, 0) + np.maximum(y - bounds[:, 1], 0)
    return float(np.mean(bounds[:, 1] - bounds[:, 0] + 2 / (1 - level) * miss))


def equal_groups(key: np.ndarray, count: int) -> list[np.ndarray]:
    """The rows of up to `count` groups of about equal size, by rising key. Ties stay together."""
    cuts = np.quantile(key, np.arange(1, count) / count, method="lower")
    group = np.searchsorted(cuts, key)
    return [np.flatnonzero(group == index) for index in np.unique(group)]
