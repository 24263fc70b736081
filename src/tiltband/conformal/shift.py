"""The shift between source and batch: how it is chosen, and the record of what was found."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tiltband.conformal import moments, published
from tiltband.conformal.batch import Batch
from tiltband.conformal.checks import Floats
from tiltband.conformal.estimate import Estimate, Source
from tiltband.conformal.tilt import Tilt, effective_size
from tiltband.errors import TiltbandError

SHIFT_ESTIMATORS: dict[str, Callable[[Source, Batch], Estimate]] = {
    "auto": moments.auto,
    "moments": moments.moments,
    "quadratic": moments.quadratic,
    "logistic": published.logistic,
    "gaussian_mean": published.gaussian_mean,
}


@dataclass(frozen=True)
class Shift:
    """log r(y) = slope·(y − center) + curvature·(y − center)², and what it implies.

    `str(shift)` is a setting that `shift=` and `--shift` take back.
    """

    #: The estimator's name, "stated" or "none".
    method: str
    slope: float
    curvature: float
    center: float
    #: Of the slope and of the curvature. They are zero for a term that was not estimated.
    standard_error: float
    curvature_error: float
    #: How many equally weighted calibration rows the weighted ones are worth.
    effective_sample_size: float
    #: The batch's estimated mean label less the source's.
    mean_change: float
    #: The batch's estimated standard deviation of the label over the source's.
    spread_ratio: float

    @property
    def tilt(self) -> Tilt:
        return Tilt(self.slope, self.curvature, self.center)

    def __str__(self) -> str:
        return str(self.tilt)


def read_shift_setting(setting: object) -> str | Tilt:
    """The name of an estimator, or the tilt that the setting states."""
    if isinstance(setting, Shift):
        return setting.tilt
    if isinstance(setting, Tilt):
        return setting
    name = setting.replace("-", "_") if isinstance(setting, str) else None
    if setting is None or name == "none":
        return Tilt()
    if name in SHIFT_ESTIMATORS:
        return name
    try:
        return Tilt.parse(setting)
    except TiltbandError:
        raise TiltbandError(
            f"Unknown shift {setting!r}. Give a finite slope, slope,curvature,center, or one of: "
            f"none, {', '.join(SHIFT_ESTIMATORS)}."
        ) from None


def describe_shift(
    method: str, tilt: Tilt, labels: Floats, errors: tuple[float, float] = (0.0, 0.0)
) -> Shift:
    """The record of a tilt, as it acts on the calibration labels."""
    center, spread = float(labels.mean()), float(labels.std())
    if tilt.curvature == 0:
        tilt = Tilt(tilt.slope, center=center)
    with np.errstate(all="ignore"):
        weights = tilt.weights(labels)
    if not np.isfinite(weights).all():
        raise TiltbandError(f"The shift {tilt} is too steep to compute with.")
    mean = float(weights @ labels)
    return Shift(
        method=method,
        slope=float(tilt.slope) + 0.0,
        curvature=float(tilt.curvature),
        center=tilt.center,
        standard_error=float(errors[0]),
        curvature_error=float(errors[1]),
        effective_sample_size=effective_size(weights),
        mean_change=0.0 if tilt.is_flat else mean - center,
        spread_ratio=float(np.sqrt(weights @ (labels - mean) ** 2) / spread) if spread else 1.0,
    )
