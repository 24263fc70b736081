"""A calibrator that speaks the user's units and leaves gaps for unusable rows."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tiltband.conformal import checks
from tiltband.conformal.batch import Batch
from tiltband.conformal.calibrator import Calibrator
from tiltband.conformal.checks import Floats
from tiltband.conformal.gaussian import Gaussian
from tiltband.pipeline.trained import Predicted, Trained
from tiltband.pipeline.units import Units


@dataclass(frozen=True)
class Method:
    """The choices that can change between batches without refitting."""

    conformity_score: str = "lsa"
    shift: object = "auto"
    quantile: str = "exact"
    label_range: tuple[float, float] | None = None
    hedge: bool | None = None


def hedges(setting: bool | None, calibration: str) -> bool:
    """Unless told otherwise, hedge for rows in time order: they differ by more than their labels."""
    return calibration == "forward" if setting is None else setting


@dataclass(frozen=True)
class Bands:
    calibrator: Calibrator
    units: Units

    @classmethod
    def of(cls, trained: Trained, method: Method) -> "Bands":
        label_range = checks.ordered_range(method.label_range)
        if label_range:
            label_range = checks.ordered_range(trained.units.to_model(np.array(label_range)))
        calibrator = Calibrator(
            conformity_score=method.conformity_score,
            shift=method.shift,
            quantile=method.quantile,
            label_range=label_range,
            hedge=hedges(method.hedge, trained.calibration),
        )
        held_out = Gaussian(trained.means, trained.stds)
        return cls(calibrator.fit(held_out, trained.labels), trained.units)

    def adapt(self, target: Predicted | Batch) -> "Bands":
        batch = target.gaussian if isinstance(target, Predicted) else target
        return replace(self, calibrator=self.calibrator.adapt(batch))

    def recalibrate(self, measured: Predicted, labels: Floats) -> "Bands":
        """`labels` has NaN where nothing was measured."""
        scaled = self.units.labels_to_model(labels[measured.usable])
        return replace(self, calibrator=self.calibrator.recalibrate(measured.gaussian, scaled))

    def points(self, target: Predicted) -> Floats:
        return target.in_rows(self.units.to_user(self.calibrator.predict(target.gaussian)))

    def bounds(self, target: Predicted, levels: ArrayLike, side: str = "both") -> Floats:
        bounds = self.calibrator.interval(target.gaussian, levels, side=side)
        return target.in_rows(self.units.to_user(bounds))

    def probability_above(self, target: Predicted, threshold: float) -> Floats:
        (scaled,) = self.units.to_model(checks.finite_array([threshold], "The threshold"))
        if np.isinf(scaled):
            return target.in_rows(np.ones(len(target.usable)))
        return target.in_rows(self.calibrator.probability_above(target.gaussian, scaled))
