"""Shift estimators that compare like with like: predictions on both sides.

Under label shift, E_target[g(x)] = E_source[r(y)·g(x)] for any function g of the input. With g the
predicted mean, and its square, these equations give the tilt even when the model is wrong.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq, least_squares

from tiltband.conformal.batch import Batch
from tiltband.conformal.checks import Floats
from tiltband.conformal.estimate import STEEPEST_SLOPE, Estimate, Source
from tiltband.conformal.gaussian import tilt_gaussians
from tiltband.conformal.tilt import Tilt, effective_size

# No estimate may leave fewer effective rows than this, or than half of a small calibration set.
_FEWEST_ROWS = 20.0
# Nor may it move the predictions so far that their squared error grows by more than this factor.
_MOST_OVERSHOOT = 2.0
# `auto` takes the quadratic term when the second moment misses by this many standard errors,
# in a batch of at least so many rows. A few close analogues are no evidence of a window.
_CURVATURE_EVIDENCE, _FEWEST_FOR_CURVATURE = 4.0, 50
# `auto` starts to ask for evidence of a shift at about this standard error of the slope,
# and asks for at most this many standard errors.
_NOISY_SLOPE, _SHIFT_EVIDENCE = 0.25, 2.0
_UNKNOWABLE = Estimate(Tilt(), np.inf, kept=0.0)


@dataclass(frozen=True)
class _Equations:
    """The two moment equations. Rows of `terms` are y and y²; rows of `probes` are μ and μ²."""

    terms: Floats
    probes: Floats
    target: Floats
    target_covariance: Floats
    batch_size: float
    correlation: float

    @classmethod
    def of(cls, source: Source, batch: Batch) -> "_Equations":
        means = source.tamed(source.means)
        center, scale = means.mean(), means.std()

        def power_sums(block: Floats) -> list[float]:
            g = (source.tamed(block) - center) / scale
            square = g * g
            return [g.sum(), square.sum(), float(square @ g), float(square @ square)]

        powers = batch.average(power_sums)
        covariance = powers[[1, 2, 2, 3]].reshape(2, 2) - np.outer(powers[:2], powers[:2])
        y, g = source.standard_labels, (means - center) / scale
        terms, probes = np.stack([y, y * y]), np.stack([g, g * g])
        return cls(terms, probes, powers[:2], covariance, batch.size, source.correlation)

    @property
    def error_variance(self) -> float:
        """Of the labels about their regression on the predictions."""
        return max(1 - self.correlation**2, 1e-12)

    def weights(self, tilt: Tilt) -> Floats:
        return tilt.weights(self.terms[0])

    def gap(self, tilt: Tilt) -> Floats:
        return self.probes @ self.weights(tilt) - self.target

    def linearise(self, tilt: Tilt) -> tuple[Floats, Floats]:
        """The gap's derivative by the tilt's two terms, and its sampling covariance."""
        weights = self.weights(tilt)
        centred = self.probes - (self.probes @ weights)[:, None]
        weighted = centred * weights
        # A few rows say little of their own spread, so the source's stands in for it.
        own_share = (self.batch_size - 1) / (self.batch_size + 19)
        spread = own_share * self.target_covariance + (1 - own_share) * (weighted @ centred.T)
        return weighted @ self.terms.T, weighted @ weighted.T + spread / self.batch_size

    def support(self, tilt: Tilt) -> float:
        """Positive while the tilt leaves enough effective rows, and does not overshoot.

        Labels that pile up at an assay's limit keep their effective size under any slope, while
        the tilted predictions run far past that limit.
        """
        weights, labels = self.weights(tilt), self.terms[0]
        spare_rows = effective_size(weights) - min(_FEWEST_ROWS, len(labels) / 2)
        means = self.correlation * self.probes[0]
        moved = tilt_gaussians(means, np.sqrt(self.error_variance), tilt)[0]
        spare_error = weights @ (_MOST_OVERSHOOT * (means - labels) ** 2 - (moved - labels) ** 2)
        return min(spare_rows, float(spare_error) + 1e-9)

    def supported(self, tilt: Tilt) -> Tilt:
        """The tilt, flattened if the source rows cannot carry it."""

        def scaled(factor: float) -> Tilt:
            return Tilt(factor * tilt.slope, factor * tilt.curvature)

        if self.support(tilt) >= 0:
            return tilt
        return scaled(brentq(lambda factor: self.support(scaled(factor)), 0, 1))


def _solve_slope(equations: _Equations) -> Estimate:
    start = equations.gap(Tilt())[0]
    derivative = equations.probes[0] @ equations.terms[0] / equations.terms.shape[1]
    # Step outwards from no shift, so that the root found is the nearest one.
    near, far = 0.0, float(np.clip(-start / derivative, -0.5, 0.5))
    while (no_root := equations.gap(Tilt(far))[0] * start > 1e-24) and abs(far) < STEEPEST_SLOPE:
        near, far = far, float(np.clip(1.5 * far, -STEEPEST_SLOPE, STEEPEST_SLOPE))
    if equations.gap(Tilt(far))[0] * start < 0:
        far = brentq(lambda slope: equations.gap(Tilt(slope))[0], near, far)
    tilt = equations.supported(Tilt(far))
    return Estimate(tilt, _slope_error(equations, tilt), limited=no_root or tilt.slope != far)


def _slope_error(equations: _Equations, tilt: Tilt) -> float:
    derivative, covariance = equations.linearise(tilt)
    return float(np.sqrt(covariance[0, 0]) / max(abs(derivative[0, 0]), 1e-12))


def _solve_both(equations: _Equations, start: Tilt) -> Estimate:
    _, covariance = equations.linearise(start)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance + 1e-12 * np.eye(2)))
    # A faint pull towards no shift keeps the answer finite where the equations have no root.
    pull = np.eye(2) / STEEPEST_SLOPE
    solution = least_squares(
        lambda theta: np.append(whiten @ equations.gap(Tilt(*theta)), pull @ theta),
        [start.slope, 0.0],
        lambda theta: np.vstack([whiten @ equations.linearise(Tilt(*theta))[0], pull]),
        method="lm",
        xtol=1e-12,
        ftol=1e-14,
    )
    wanted = Tilt(*solution.x.tolist())
    tilt = equations.supported(wanted)
    derivative, covariance = equations.linearise(tilt)
    inverse = np.linalg.pinv(derivative)
    slope_error, curvature_error = np.sqrt(np.abs(np.diag(inverse @ covariance @ inverse.T)))
    return Estimate(tilt, slope_error, curvature_error, limited=tilt != wanted)


def _shows_curvature(equations: _Equations, line: Tilt) -> bool:
    """Whether the second moment disagrees with the best straight tilt, beyond chance."""
    if equations.batch_size < _FEWEST_FOR_CURVATURE:
        return False
    derivative, covariance = equations.linearise(line)
    # The one combination of the two gaps that no change of slope can remove.
    contrast = np.array([-derivative[1, 0], derivative[0, 0]])
    miss = contrast @ equations.gap(line)
    return bool(miss**2 > _CURVATURE_EVIDENCE**2 * (contrast @ covariance @ contrast) + 1e-18)


def moments(source: Source, batch: Batch) -> Estimate:
    """The straight tilt under which the mean prediction matches the batch's."""
    if not source.has_skill:
        return _UNKNOWABLE
    return _solve_slope(_Equations.of(source, batch))


def quadratic(source: Source, batch: Batch) -> Estimate:
    """The tilt under which the predictions' mean and variance match the batch's."""
    if not source.has_skill:
        return _UNKNOWABLE
    equations = _Equations.of(source, batch)
    return _solve_both(equations, _solve_slope(equations).tilt)


def auto(source: Source, batch: Batch) -> Estimate:
    """`quadratic` where the data show curvature; else `moments`, shrunk as its error grows."""
    if not source.has_skill:
        return _UNKNOWABLE
    equations = _Equations.of(source, batch)
    line = _solve_slope(equations)
    # The error that a batch of this size would have without any shift.
    error = np.sqrt(1 / batch.size + 1 / len(source.labels)) / source.correlation
    distinct = replace(equations, batch_size=batch.distinct_size)
    if error < _NOISY_SLOPE and line.slope_error > max(1, abs(line.tilt.slope) / 2):
        # The equation is flat: the batch is predicted to be as extreme as the most extreme labels
        # are. Label shift hardly ever does that, so its predictions are taken at face value.
        tilt = equations.supported(Tilt(source.correlation * equations.target[0]))
        return Estimate(tilt, _slope_error(equations, tilt), limited=True)
    if error < _NOISY_SLOPE and _shows_curvature(distinct, line.tilt):
        curved = _solve_both(equations, line.tilt)
        # Where a few rows carry the slope, an upward curve only piles more weight on them.
        rows = effective_size(equations.weights(line.tilt))
        if curved.tilt.curvature < 0 or rows >= _FEWEST_FOR_CURVATURE:
            return curved
    # A precise slope is left alone, since shrinking it would only add bias.
    doubt = error**4 / (error**4 + _NOISY_SLOPE**4)
    evidence = (equations.target[0] / source.correlation / error) ** 2
    kept = max(1 - doubt * _SHIFT_EVIDENCE**2 / max(evidence, 1e-12), 0) / (1 + doubt * error**2)
    tilt = Tilt(kept * line.tilt.slope)
    slope_error = max(_slope_error(equations, tilt), error * (kept == 0))
    return replace(
        line, tilt=tilt, slope_error=slope_error, kept=kept, limited=line.limited and kept > 0.5
    )
