"""Kernel hyperparameters by marginal likelihood, in steps whose cost is fixed."""

import numpy as np
from scipy.linalg import lapack

from tiltband.conformal.checks import Floats
from tiltband.models.kernel import (
    OFFSET_VARIANCE,
    Kernel,
    Points,
    distances,
    self_products,
    tanimoto,
)
from tiltband.models.training import Indices

_STEPS, _RATE = 40, 0.18
_BATCH_ROWS, _CLUSTERS, _POOL_ROWS = 384, 24, 20_000
# Standard deviations of the log-normal priors: of a length about its block's mean, and of the rest.
_LENGTH_SPREAD, _AMPLITUDE_SPREAD = 0.5, 2.0
# Keeps every covariance matrix safely positive definite, as a share of the prior variance.
_LEAST_NOISE = 1e-5


def learn_kernel(points: Points, labels: Floats, rng: np.random.Generator) -> Kernel:
    """Adam on the log posterior of small batches. The labels are standardised."""
    widths = [block.shape[1] for block in points.dense]
    start = np.log(_flatten(_first_guess(widths)))
    theta, momentum, energy = start.copy(), 0 * start, 0 * start
    pool = rng.permutation(len(points))[:_POOL_ROWS]
    points, labels = points[pool].in_single_precision(), labels[pool]
    for step in range(1, _STEPS + 1):
        kernel = _unflatten(np.exp(theta), widths)
        rows = _draw_batch(kernel, points, rng)
        gradient = likelihood_gradient(kernel, points[rows], labels[rows]) * len(points) / len(rows)
        gradient += _prior_gradient(theta - start, widths)
        momentum += 0.2 * (gradient - momentum)
        energy += 0.05 * (gradient**2 - energy)
        direction = momentum / (1 - 0.8**step) / np.sqrt(energy / (1 - 0.95**step) + 1e-12)
        theta += _RATE * min(1, 2 - 2 * step / (_STEPS + 1)) * direction
        least = _LEAST_NOISE * (OFFSET_VARIANCE + np.exp(theta[sum(widths) : -1]).sum())
        theta[-1] = max(theta[-1], np.log(least))
    return _unflatten(np.exp(theta), widths)


def average_kernels(kernels: list[Kernel]) -> Kernel:
    """The geometric mean of each hyperparameter."""
    mean = np.exp(np.log([_flatten(kernel) for kernel in kernels]).mean(axis=0))
    return _unflatten(mean, [len(scale) for scale in kernels[0].inverse_lengths])


def likelihood_gradient(kernel: Kernel, points: Points, labels: Floats) -> Floats:
    """Of the log marginal likelihood, by the log of each hyperparameter in `_flatten`'s order."""
    precision = points.dense[0].dtype
    blocks = [block.astype(precision) for block in kernel.stretch(points).dense]
    similarity = precision.type(0)
    if points.counts is not None:
        similarity = tanimoto(*self_products(points.counts))
    covariance = OFFSET_VARIANCE + kernel.tanimoto_amplitude * similarity
    pieces = []
    for block, (plain, joint, linear) in zip(blocks, kernel.amplitudes.tolist(), strict=True):
        products, *norms = self_products(block)
        radius = distances(products, *norms)
        decay, height = np.exp(-radius), plain + joint * similarity
        matern = (1 + radius) * decay
        covariance = covariance + matern * height + linear * products
        pieces.append((block, products, matern, decay * height))

    inverse = _inverse(covariance, kernel.noise)
    weights = inverse @ labels
    pull = ((np.outer(weights, weights) - inverse) / 2).astype(precision)
    by_length, by_amplitude = [], []
    for (block, products, matern, falloff), linear in zip(
        pieces, kernel.amplitudes[:, 2], strict=True
    ):
        falloff *= pull
        mixed = (falloff + float(linear) * pull) @ block - falloff.sum(axis=1)[:, None] * block
        by_length.append(2 * (block * mixed).sum(axis=0))
        matern *= pull
        by_amplitude.append([matern.sum(), (matern * similarity).sum(), np.vdot(pull, products)])
    by_tanimoto = kernel.tanimoto_amplitude * (pull * similarity).sum()
    by_rest = [
        *(kernel.amplitudes * by_amplitude).ravel(),
        by_tanimoto,
        kernel.noise * pull.trace(),
    ]
    return np.concatenate([*by_length, by_rest])


def _inverse(covariance: np.ndarray, noise: float) -> Floats:
    failed = True
    while failed:
        matrix = covariance.astype(np.float64)
        matrix[np.diag_indices_from(matrix)] += noise
        factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        # Single precision can round a nearly singular matrix to an indefinite one.
        noise *= 4
    half, _ = lapack.dpotri(factor, lower=True, overwrite_c=True)
    return half + half.T - np.diag(half.diagonal())


def _draw_batch(kernel: Kernel, points: Points, rng: np.random.Generator) -> Indices:
    """A few clusters of neighbours. Random rows would lie further apart than those in use do."""
    if len(points) <= _BATCH_ROWS:
        return np.arange(len(points))
    centres = rng.choice(len(points), _CLUSTERS, replace=False)
    squares = np.zeros((_CLUSTERS, len(points)), dtype=np.float32)
    for block, scale in zip(points.dense, kernel.inverse_lengths, strict=True):
        weights = (scale**2).astype(np.float32)
        squares += (
            np.einsum("ij,ij,j->i", block, block, weights)
            - 2 * (block[centres] * weights) @ block.T
        )
    size, rows = _BATCH_ROWS // _CLUSTERS, []
    for distance in squares:
        rows.append(np.argpartition(distance, size - 1)[:size])
        squares[:, rows[-1]] = np.inf
    return np.concatenate(rows)


def _prior_gradient(moved: Floats, widths: list[int]) -> Floats:
    *lengths, rest = np.split(moved, np.cumsum(widths))
    pulls = [
        (block - block.mean()) / _LENGTH_SPREAD**2 + block.mean() / len(block) for block in lengths
    ]
    return -np.concatenate([*pulls, rest / _AMPLITUDE_SPREAD**2])


def _first_guess(widths: list[int]) -> Kernel:
    lengths = tuple(np.full(width, 0.8 / np.sqrt(width)) for width in widths)
    return Kernel(lengths, np.tile([0.7, 0.1, 0.2], (len(widths), 1)) / len(widths), 0.05, 0.08)


def _flatten(kernel: Kernel) -> Floats:
    rest = [*kernel.amplitudes.ravel(), kernel.tanimoto_amplitude, kernel.noise]
    return np.concatenate([*kernel.inverse_lengths, rest])


def _unflatten(values: Floats, widths: list[int]) -> Kernel:
    *lengths, rest = np.split(values, np.cumsum(widths))
    return Kernel(tuple(lengths), rest[:-2].reshape(-1, 3), float(rest[-2]), float(rest[-1]))
