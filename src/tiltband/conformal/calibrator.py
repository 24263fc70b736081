"""From any model's predictions to intervals that allow for label shift."""

import warnings
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tiltband.conformal import checks
from tiltband.conformal.batch import Batch
from tiltband.conformal.calibration_set import QUANTILES, CalibrationSet
from tiltband.conformal.checks import Floats
from tiltband.conformal.diagnostics import (
    NOT_LABEL_SHIFT,
    Diagnostic,
    diagnose_estimate,
    diagnose_shift,
    diagnose_spreads,
)
from tiltband.conformal.estimate import Estimate, Source
from tiltband.conformal.measured import Measured, hull
from tiltband.conformal.metrics import Coverage, measure_coverage
from tiltband.conformal.notes import interval_warnings
from tiltband.conformal.predictive import Predictive
from tiltband.conformal.scores import SCORES, SIDES, apply_score
from tiltband.conformal.shift import SHIFT_ESTIMATORS, Shift, describe_shift, read_shift_setting
from tiltband.conformal.tilt import Tilt
from tiltband.errors import TiltbandError, TiltbandWarning


class Calibrator:
    """Weighted split conformal prediction under label shift, on predictions alone.

    Parameters
    ----------
    conformity_score : "lsa", "source" or "residual"
    shift : "auto", "moments", "quadratic", "logistic", "gaussian_mean", "none", a known slope,
        a (slope, curvature, center) triple, or the `shift_` of an earlier batch
    quantile : "exact" weights each candidate label; "pseudo_label" is the paper's
    label_range : (low, high) that no label can leave, or None
    hedge : widen each interval to hold the unadjusted one too, for batches that may differ
        from the source by more than their labels. With None, `shift="auto"` does so when it
        finds that no tilt explains the batch.

    Attributes
    ----------
    shift_ : the `Shift` in force
    held_out_, labels_ : the calibration rows' predictions and labels
    hedged_ : whether the intervals hold the unadjusted ones too
    diagnostics_ : the `Diagnostic`s that `adapt` found, which it also gives as warnings

    Examples
    --------
    >>> from tiltband import Gaussian
    >>> rng = np.random.default_rng(0)
    >>> mean = rng.normal(size=20_000)
    >>> calibrator = Calibrator().fit(Gaussian(mean, 1.0), rng.normal(mean))
    >>> target = Gaussian(rng.normal(-0.5, size=10_000), 1.0)
    >>> adapted = calibrator.adapt(target)
    >>> round(adapted.shift_.slope, 1), adapted.interval(target, confidence_level=0.9).shape
    (-0.5, (10000, 2))
    """

    def __init__(
        self,
        *,
        conformity_score: str = "lsa",
        shift: object = "auto",
        quantile: str = "exact",
        label_range: tuple[float, float] | None = None,
        hedge: bool | None = None,
    ) -> None:
        self.conformity_score = conformity_score
        self.shift = shift
        self.quantile = quantile
        self.label_range = label_range
        self.hedge = hedge

    def fit(
        self,
        predictive: Predictive,
        y: ArrayLike,
        *,
        shift_rows: tuple[Predictive, ArrayLike] | None = None,
    ) -> Self:
        """Calibrate on predictions for rows that the model never saw, and their labels.

        The shift is estimated against these rows too, unless `shift_rows` gives others, as the
        paper's weight-estimation set does.
        """
        self._score = checks.one_of(self.conformity_score, SCORES, "conformity score")
        self._quantile = checks.one_of(self.quantile, QUANTILES, "quantile")
        self._range = checks.ordered_range(self.label_range)
        self._setting = read_shift_setting(self.shift)
        # Scores are computed later, so the caller's arrays must not be able to change them.
        predictive = predictive[np.arange(len(_checked(predictive)))]
        self._source = _source_rows(predictive, y)
        self._shift_source = _source_rows(*shift_rows) if shift_rows else self._source
        self.held_out_, self.labels_ = predictive, self._source.labels
        stated = self._setting if isinstance(self._setting, Tilt) else Tilt()
        self._use(
            describe_shift("none" if stated.is_flat else "stated", stated, self._source.labels)
        )
        self._unshifted = self._calibration_set(Tilt())
        return self

    def adapt(self, target: Predictive | Batch, y: ArrayLike | None = None) -> Self:
        """A new calibrator for this batch.

        `y` holds measured labels, NaN where there is none. They must be a random sample.
        """
        self._require_fit()
        batch = target if isinstance(target, Batch) else Batch.of(_checked(target))
        if batch.size == 0:
            raise TiltbandError("The batch is empty: there is nothing to estimate a shift from.")
        source = self._shift_source
        shift, found, limited = self.shift_, [], False
        if isinstance(self._setting, str):
            estimate, scale = Estimate(Tilt(), np.inf), 1.0
            tilt = estimate.tilt
            if source.label_range[0] < source.label_range[1]:
                estimate, scale = SHIFT_ESTIMATORS[self._setting](source, batch), source.scale
                tilt = source.in_label_units(estimate.tilt)
            errors = estimate.slope_error / scale, estimate.curvature_error / scale**2
            shift = describe_shift(self._setting, tilt, self._source.labels, errors)
            found, limited = list(diagnose_estimate(estimate, source, batch)), estimate.limited
            found += diagnose_spreads(shift, self.held_out_, self.labels_, batch)
        found += diagnose_shift(shift, self._source, batch, limited=limited)
        _warn(found)
        adapted = self.with_shift(shift, tuple(found))
        return adapted if y is None else adapted.recalibrate(target, y)

    def with_shift(self, shift: Shift, diagnostics: tuple[Diagnostic, ...] = ()) -> Self:
        """A new calibrator in the state in which an earlier `adapt` left one."""
        self._require_fit()
        adapted = copy(self)
        adapted._use(shift, diagnostics)
        return adapted

    def recalibrate(self, predictive: Predictive | Batch, y: ArrayLike) -> Self:
        """A new calibrator that also uses a measured random sample of the batch."""
        self._require_fit()
        predictive = _checked(predictive)
        labels = checks.matching_labels(y, len(predictive), gaps=True)
        known = np.flatnonzero(~np.isnan(labels))
        revised = copy(self)
        if len(known):
            rows = CalibrationSet(predictive[known], labels[known], self._rows.to_scored, Tilt())
            revised._measured = Measured.weigh(rows, self._rows)
            if isinstance(self._setting, str) and revised._measured.refutes(self._move):
                unmoved = replace(rows, to_scored=self._unshifted.to_scored)
                revised._measured = Measured(unmoved, share=1.0, moved=False)
        return revised

    def interval(
        self, target: Predictive, confidence_level: ArrayLike = 0.9, *, side: str = "both"
    ) -> Floats:
        """Bounds of shape (n, 2), or (n, 2, k) for a list of k levels.

        With `side="lower"` or `"upper"`, the other end is infinite or the label range's.
        """
        self._require_fit()
        levels = checks.confidence_levels(confidence_level)
        side = checks.one_of(side, SIDES, "side")
        bounds = np.empty((len(_checked(target)), 2, len(levels)))
        for rows, part in target.blocks():
            for index, level in enumerate(levels):
                bounds[rows, :, index] = self._bounds(part, level, side, self._measured)
        _warn(interval_warnings(bounds, side, self.shift_.effective_sample_size))
        return bounds if np.ndim(confidence_level) else bounds[:, :, 0]

    def predict(self, target: Predictive) -> Floats:
        """The shift-adjusted means."""
        self._require_fit()
        target = _checked(target)
        return self._clip(self._move(target) if self.moves_predictions else target.mean.copy())

    def probability_above(self, target: Predictive, threshold: float) -> Floats:
        """For each row, the calibrated probability that its value exceeds the threshold."""
        self._require_fit()
        threshold = checks.finite_array([threshold], "The threshold")[0]
        if self._range and not self._range[0] <= threshold < self._range[1]:
            return np.full(len(_checked(target)), float(threshold < self._range[0]))
        if len(_checked(target)) == 0:
            return np.empty(0)
        above = self._rows.probability_above(target, threshold)
        if self._measured is None:
            return above
        return self._measured.blend(above, self._measured.rows.probability_above(target, threshold))

    def measured_coverage(
        self, confidence_level: float = 0.9, *, side: str = "both"
    ) -> Coverage | None:
        """How often the measured rows were covered before they were used; None without any."""
        self._require_fit()
        if self._measured is None:
            return None
        rows, (level,) = self._measured.rows, checks.confidence_levels(confidence_level)
        bounds = self._bounds(rows.predictive, level, checks.one_of(side, SIDES, "side"), None)
        return measure_coverage(bounds, rows.labels)

    def score_distribution(self) -> tuple[Floats, Floats]:
        """The calibration scores in order, and the share of the weight up to each."""
        self._require_fit()
        scores = self._rows.scores("both")
        return scores.thresholds[:-1], scores.cumulative / scores.cumulative[-1]

    @property
    def moves_predictions(self) -> bool:
        """False once measured rows have shown that the estimated shift makes them worse."""
        return self._measured is None or self._measured.moved

    @property
    def _within(self) -> tuple[float, float]:
        return self._source.label_range

    def _move(self, target: Predictive) -> Floats:
        return target.tilted(self.shift_.tilt, self._within).mean

    def _calibration_set(self, tilt: Tilt) -> CalibrationSet:
        to_scored = partial(apply_score, self._score, tilt, self._within)
        return CalibrationSet(
            self.held_out_, self.labels_, to_scored, tilt, self._quantile, self._range
        )

    def _use(self, shift: Shift, diagnostics: tuple[Diagnostic, ...] = ()) -> None:
        self.shift_, self.diagnostics_ = shift, diagnostics
        doubted = shift.method == "auto" and any(d.code in NOT_LABEL_SHIFT for d in diagnostics)
        self.hedged_ = (doubted if self.hedge is None else self.hedge) and not shift.tilt.is_flat
        self._rows = self._calibration_set(shift.tilt)
        self._measured: Measured | None = None

    def _bounds(
        self, target: Predictive, level: float, side: str, measured: Measured | None
    ) -> Floats:
        bounds = self._rows.bounds(target, level, side)
        if self.hedged_:
            bounds = hull(bounds, self._unshifted.bounds(target, level, side))
        if measured is not None:
            bounds = measured.revise_bounds(self._clip(bounds), target, level, side)
        return self._clip(bounds)

    def _clip(self, values: Floats) -> Floats:
        return np.clip(values, *self._range) if self._range else values

    def _require_fit(self) -> None:
        if not hasattr(self, "shift_"):
            raise TiltbandError("This Calibrator is not fitted yet: call fit(predictive, y) first.")


def _checked(predictive: object) -> Predictive:
    if not isinstance(predictive, Predictive):
        raise TiltbandError(
            f"Expected predictions as Gaussian(mean, std), Mixture or LogDensity, "
            f"not {type(predictive).__name__}."
        )
    return predictive


def _source_rows(predictive: Predictive, y: ArrayLike) -> Source:
    labels = checks.matching_labels(y, len(_checked(predictive)))
    if len(labels) == 0:
        raise TiltbandError("Calibration needs at least one row, and 9 for a 90% interval.")
    return Source(labels.copy(), predictive.mean)


def _warn(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        warnings.warn(str(diagnostic), TiltbandWarning, stacklevel=3)
