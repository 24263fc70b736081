"""Bayesian ridge regression, the paper's model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

from tiltband.conformal.checks import Floats
from tiltband.conformal.gaussian import Gaussian
from tiltband.features import Block, block_slices
from tiltband.models.groups import leave_groups_out
from tiltband.models.kernel import squared_norms
from tiltband.models.scaling import OUTLIER_LIMIT, TABLE_LIMIT, Scaler
from tiltband.models.training import Fitted, Prediction, Training, label_scale

# A linear model overfits a wider fingerprint.
_FOLDED_BITS = 512
# Both precisions have scikit-learn's Gamma prior, here on standardised labels.
_PRIOR = 1e-6
_MOST_ITERATIONS, _TOLERANCE = 500, 1e-9
_BLOCK_ROWS, _SAMPLE_ROWS = 8192, 300


@dataclass(frozen=True)
class Design:
    """Features as the linear model sees them: scaled, or for counts folded, and then centred."""

    blocks: tuple[Block, ...]
    scalers: tuple[Scaler | None, ...]
    center: Floats

    @classmethod
    def fit(cls, features: NDArray, blocks: tuple[Block, ...]) -> tuple["Design", Floats]:
        """The design, and the training rows in it."""
        limits = {"table": TABLE_LIMIT, "descriptors": OUTLIER_LIMIT, "embedding": OUTLIER_LIMIT}
        scalers = tuple(
            Scaler.fit(features[:, columns], limits[block.kind]) if block.kind in limits else None
            for block, columns in zip(blocks, block_slices(blocks), strict=True)
        )
        rows = cls(blocks, scalers, np.zeros(1))(features)
        center = rows.mean(axis=0)
        rows -= center
        return cls(blocks, scalers, center), rows

    def __call__(self, features: NDArray) -> Floats:
        parts = [
            scaler(features[:, columns]) if scaler else _fold(features[:, columns])
            for scaler, columns in zip(self.scalers, block_slices(self.blocks), strict=True)
        ]
        rows = np.hstack(parts, dtype=np.float64)
        rows -= self.center
        return rows


def _fold(counts: NDArray) -> NDArray:
    return np.log1p(counts.reshape(len(counts), -1, _FOLDED_BITS).sum(axis=1))


@dataclass(frozen=True)
class BayesianRidge:
    design: Design
    intercept: float
    coefficients: Floats
    #: The principal axes of the training rows, and the posterior variance along each.
    axes: Floats
    axis_variances: Floats
    #: It remains the variance in the directions that the training rows do not span.
    prior_variance: float
    noise_variance: float
    far_variance: float

    def predict(self, features: NDArray) -> Prediction:
        mean, variance = np.empty(len(features)), np.empty(len(features))
        for start in range(0, len(features), _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            rows = self.design(features[block])
            along = (rows @ self.axes) ** 2
            mean[block] = self.intercept + rows @ self.coefficients
            variance[block] = self.noise_variance + along @ self.axis_variances
            if self.axes.shape[1] < self.axes.shape[0]:
                across = np.maximum(squared_norms(rows) - along.sum(axis=1), 0)
                variance[block] += self.prior_variance * across
        return Prediction(Gaussian(mean, np.sqrt(variance)), variance > self.far_variance)


def fit_ridge(training: Training, *, leave_out: bool) -> Fitted:
    design, rows = Design.fit(training.features, training.blocks)
    center, scale = float(training.labels.mean()), label_scale(training.labels)
    labels = (training.labels - center) / scale
    spectrum, axes = _principal_axes(rows)
    moments = labels @ rows @ axes
    prior, noise = _maximise_evidence(spectrum, moments, float(labels @ labels), len(labels))
    shrinkage = 1 / (spectrum + noise / prior)
    coefficients = axes @ (moments * shrinkage)

    # The intercept is one more regressor, with no prior.
    sample = np.arange(len(rows))[:: 1 if leave_out else len(rows) // _SAMPLE_ROWS + 1]
    roots = np.column_stack(
        [rows[sample] @ (axes * np.sqrt(shrinkage)), np.full(len(sample), len(rows) ** -0.5)]
    )
    residuals, variances = leave_groups_out(
        roots, labels[sample] - rows[sample] @ coefficients, training.groups[sample]
    )
    noise, prior = noise * scale**2, prior * scale**2
    variances = noise * (variances - 1 / len(rows))
    # A row whose variance is nearly all noise is not far, however dense the training rows are.
    far = max(float(np.quantile(variances, 0.995)), 1.02 * noise)
    model = BayesianRidge(
        design, center, scale * coefficients, axes, noise * shrinkage, prior, noise, far
    )
    if not leave_out:
        return Fitted(model)
    return Fitted(model, Gaussian(training.labels - scale * residuals, np.sqrt(variances)))


def _principal_axes(rows: Floats) -> tuple[Floats, Floats]:
    """The one decomposition, of whichever Gram matrix is smaller."""
    is_tall = len(rows) >= rows.shape[1]
    spectrum, vectors = eigh(rows.T @ rows if is_tall else rows @ rows.T, driver="evd")
    kept = spectrum > 1e-12 * max(spectrum[-1], 1)
    spectrum, vectors = spectrum[kept], vectors[:, kept]
    return spectrum, vectors if is_tall else rows.T @ vectors / np.sqrt(spectrum)


def _maximise_evidence(
    spectrum: Floats, moments: Floats, total_squares: float, count: int
) -> tuple[float, float]:
    """MacKay's updates for the variances of the coefficients and of the noise."""
    prior, noise = 1.0, 1.0
    beyond_reach = max(total_squares - (moments**2 / spectrum).sum(), 0)
    for _ in range(_MOST_ITERATIONS):
        penalty = noise / prior
        coefficients = moments / (spectrum + penalty)
        determined = (spectrum / (spectrum + penalty)).sum()
        misfit = beyond_reach + penalty**2 * (coefficients**2 / spectrum).sum()
        prior = (coefficients @ coefficients + 2 * _PRIOR) / (determined + 2 * _PRIOR)
        # Centring spent one row. Counting it would drive the noise of a wide table to zero.
        noise = (misfit + 2 * _PRIOR) / (count - 1 - determined + 2 * _PRIOR)
        if abs(noise / prior / penalty - 1) < _TOLERANCE:
            break
    return float(prior), float(noise)
