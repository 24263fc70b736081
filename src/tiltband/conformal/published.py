"""The paper's two shift estimators. Both compare source labels with predicted target labels."""

import numpy as np
from scipy.special import expit, log_expit

from tiltband.conformal.batch import Batch
from tiltband.conformal.checks import Floats
from tiltband.conformal.estimate import STEEPEST_SLOPE, Estimate, Source
from tiltband.conformal.tilt import Tilt


def gaussian_mean(source: Source, batch: Batch) -> Estimate:
    """The ratio of two Gaussians that share the source's variance."""
    mean, square = batch.average(lambda block: _power_sums(source.standardise(block)))
    variance = 1 / len(source.labels) + max(square - mean**2, 0) / batch.size
    return Estimate(Tilt(float(mean)), np.sqrt(variance))


def _power_sums(values: Floats) -> tuple[float, float]:
    return values.sum(), float(values @ values)


def _likelihood_terms(x: Floats, sign: int, theta: Floats) -> Floats:
    """The log-likelihood, gradient and information of rows that are all of one class."""
    margin = sign * (theta[0] + theta[1] * x)
    miss = expit(-margin)
    weight = miss * (1 - miss)
    gradient = [sign * miss.sum(), sign * miss @ x]
    return np.array([log_expit(margin).sum(), *gradient, weight.sum(), weight @ x, weight @ x**2])


def logistic(source: Source, batch: Batch) -> Estimate:
    """Unpenalised logistic regression, by Newton's method.

    Separable samples have no maximum, so the slope stops at `STEEPEST_SLOPE`.
    """

    def terms(theta: Floats) -> Floats:
        target = batch.average(lambda block: _likelihood_terms(source.standardise(block), 1, theta))
        return _likelihood_terms(source.standard_labels, -1, theta) + batch.size * target

    theta = np.array([np.log(batch.size / len(source.labels)), 0.0])
    current = terms(theta)
    for _ in range(100):
        inverse = np.linalg.pinv(current[[3, 4, 4, 5]].reshape(2, 2))
        step = inverse @ current[1:3]
        if np.abs(step).max() < 1e-10 or abs(theta[1]) >= STEEPEST_SLOPE:
            break
        while (trial := terms(theta + step))[0] < current[0] - 1e-9 * abs(current[0]):
            step /= 2
        theta, current = theta + step, trial
    slope = float(np.clip(theta[1], -STEEPEST_SLOPE, STEEPEST_SLOPE))
    return Estimate(Tilt(slope), np.sqrt(inverse[1, 1]), limited=abs(slope) == STEEPEST_SLOPE)
