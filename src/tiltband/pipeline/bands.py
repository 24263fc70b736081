"""A calibrator that speaks the user's units and leaves gaps for unusable rows."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tiltband.conformal import checks
from tiltband.conformal.batch import Batch
from tiltband.conformal.calibrator import Calibrator
from tiltband.conformal.checks import Floats
from tiltband.conformal.diagnostics import Diagnostic
from tiltband.conformal.gaussian import Gaussian
from tiltband.conformal.shift import Shift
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

    def check(self) -> None:
        """Refuse a wrong setting before any long work."""
        Calibrator(**vars(self)).fit(Gaussian([0.0], 1.0), [0.0])


def hedges(setting: bool | None, calibration: str) -> bool | None:
    """Unless told otherwise, hedge for rows in time order, where more than labels change."""
    return True if setting is None and calibration == "forward" else setting


@dataclass(frozen=True)
class Adaptation:
    """What was learnt of one batch, which is enough to adapt to it again."""

    shift: Shift
    diagnostics: tuple[Diagnostic, ...]
    #: The means, spreads and labels of the measured rows, on the model's scale.
    measured: Floats | None = None


@dataclass(frozen=True)
class Bands:
    calibrator: Calibrator
    units: Units
    adaptation: Adaptation | None = None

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
        adapted = self.calibrator.adapt(batch)
        return Bands(adapted, self.units, Adaptation(adapted.shift_, adapted.diagnostics_))

    def restore(self, adaptation: Adaptation) -> "Bands":
        calibrator = self.calibrator.with_shift(adaptation.shift, adaptation.diagnostics)
        if adaptation.measured is not None:
            mean, std, labels = adaptation.measured
            calibrator = calibrator.recalibrate(Gaussian(mean, std), labels)
        return Bands(calibrator, self.units, adaptation)

    def recalibrate(self, measured: Predicted, labels: Floats) -> "Bands":
        """`labels` has NaN where nothing was measured."""
        assert self.adaptation is not None
        rows = np.stack([measured.mean, measured.std, self.units.labels_to_model(labels)])
        known = ~np.isnan(rows).any(axis=0)
        return self.restore(replace(self.adaptation, measured=rows[:, known]))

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
