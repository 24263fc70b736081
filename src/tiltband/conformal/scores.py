"""Conformity scores. Each is the surprise of a label under some distribution."""

from collections.abc import Callable

import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.conformal.gaussian import Gaussian
from tiltband.conformal.predictive import Predictive
from tiltband.conformal.tilt import Tilt

#: From the model's predictive, the tilt and the calibration labels' range, to that distribution.
Score = Callable[[Predictive, Tilt, tuple[float, float]], Predictive]

SCORES: dict[str, Score] = {
    "lsa": lambda predictive, tilt, within: predictive.tilted(tilt, within),
    "source": lambda predictive, tilt, within: predictive,
    # With a unit spread the surprise is (y − μ)²/2, which ranks rows exactly as |y − μ| does.
    "residual": lambda predictive, tilt, within: Gaussian(predictive.mean, 1.0),
}

#: The ends that each kind of interval bounds: −1 is the lower one and +1 the upper.
SIDES = {"both": (-1, 1), "lower": (-1,), "upper": (1,)}


def apply_score(
    name: str, tilt: Tilt, within: tuple[float, float], predictive: Predictive
) -> Predictive:
    """Look a score up by name. Unlike the table's entries, this can be sent to other processes."""
    return SCORES[name](predictive, tilt, within)


def score_labels(scored: Predictive, y: Floats, side: str) -> Floats:
    """Each label's score. For a one-sided bound, only that side counts as surprising."""
    if side == "both":
        return scored.surprise(y)
    return SIDES[side][0] * scored.normal_score(y)


def reach(scored: Predictive, threshold: Floats | float, side: str, direction: int) -> Floats:
    """The furthest label in `direction` whose score is within the threshold."""
    if side == "both":
        return scored.level_set_end(threshold, direction)
    end = scored.label_at(direction * threshold)
    # A tied label lies exactly on the bound, and rounding must not put it outside.
    margin = 4 * np.finfo(np.float64).eps * (np.abs(end) + np.abs(scored.mean))
    return end + direction * np.where(np.isfinite(end), margin, 0)
