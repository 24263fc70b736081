"""The ways to get what calibration needs: predictions for rows that the model never saw."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.conformal.gaussian import Gaussian
from tiltband.errors import TiltbandError
from tiltband.models.groups import shuffled_positions
from tiltband.models.training import Learner, Model, Training

_CALIBRATION_SHARE = 0.25
_FORWARD_CUTS = (0.4, 0.6, 0.8)
_FEWEST_TO_FIT = 4


@dataclass(frozen=True)
class HeldOut:
    """The final model, and the predictions and labels that calibrate it."""

    model: Model
    gaussian: Gaussian
    labels: Floats


def _leave_one_out(learner: Learner, training: Training, times: Floats | None) -> HeldOut:
    fitted = learner(training, leave_out=True)
    assert fitted.left_out is not None
    return HeldOut(fitted.model, fitted.left_out, training.labels)


def _split(learner: Learner, training: Training, times: Floats | None) -> HeldOut:
    positions = shuffled_positions(training.groups, np.random.default_rng(training.seed))
    # However unequal the groups are, both sides get some.
    ordered = np.unique(positions)
    cut = np.clip(_CALIBRATION_SHARE, ordered[0], ordered[-_FEWEST_TO_FIT - 1])
    model = learner(training[np.flatnonzero(positions > cut)], leave_out=False).model
    held = training[np.flatnonzero(positions <= cut)]
    return HeldOut(model, model.predict(held.features).gaussian, held.labels)


def _forward(learner: Learner, training: Training, times: Floats | None) -> HeldOut:
    """Models of the first 40, 60 and 80% of the rows each predict the next 20%."""
    assert times is not None
    # A structure dates from its first measurement, and rows of one time stay together.
    first = np.full(training.groups.max() + 1, np.inf)
    np.minimum.at(first, training.groups, times)
    times = first[training.groups]
    starts, counts = np.unique(times, return_counts=True)
    known = np.searchsorted(np.sort(first), starts)
    starts, earlier = (
        starts[known >= _FEWEST_TO_FIT],
        (counts.cumsum() - counts)[known >= _FEWEST_TO_FIT],
    )
    if len(starts) == 0:
        raise TiltbandError(
            "Forward calibration needs earlier and later rows, but nearly all have the same time. "
            "Give a finer time column, or none."
        )
    cuts = sorted({starts[np.abs(earlier / len(times) - cut).argmin()] for cut in _FORWARD_CUTS})
    parts = []
    for start, stop in pairwise([*cuts, np.inf]):
        model = learner(training[np.flatnonzero(times < start)], leave_out=False).model
        later = training[np.flatnonzero((start <= times) & (times < stop))]
        gaussian = model.predict(later.features).gaussian
        parts.append(np.stack([gaussian.mean, gaussian.std, later.labels]))
    mean, std, labels = np.hstack(parts)
    return HeldOut(learner(training, leave_out=False).model, Gaussian(mean, std), labels)


CALIBRATIONS: dict[str, Callable[[Learner, Training, Floats | None], HeldOut]] = {
    "split": _split,
    "leave_one_out": _leave_one_out,
    "forward": _forward,
}
