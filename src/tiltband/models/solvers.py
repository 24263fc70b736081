"""The Gaussian process's linear algebra: exact, or low-rank for many rows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, cho_solve, cholesky, lapack, solve_triangular

from tiltband.conformal.checks import Floats
from tiltband.models.groups import leave_groups_out, replicate_sets
from tiltband.models.kernel import Kernel, Points, squared_norms
from tiltband.models.training import Indices
from tiltband.workers import thread_map

# Covariances are computed in strips of about this many entries.
_STRIP_ENTRIES, _TALLEST_STRIP = 600_000, 256
_BAND, _LOW_RANK_BLOCK = 1024, 2048


@dataclass(frozen=True)
class Solution:
    """The posterior mean is Σ weights · k(x, basis row). `residuals` leave each group out."""

    basis: Indices
    weights: Floats
    residuals: Floats


def strips(rows: int, columns: int) -> Iterator[slice]:
    height = min(max(_STRIP_ENTRIES // columns, 32), _TALLEST_STRIP)
    return (slice(start, start + height) for start in range(0, rows, height))


def covariance(kernel: Kernel, left: Points, right: Points) -> Floats:
    matrix = np.empty((len(left), len(right)), left.dense[0].dtype)
    for rows in strips(len(left), len(right)):
        matrix[rows] = kernel.between(left[rows], right)
    return matrix


def _factor(kernel: Kernel, points: Points, noise: float) -> Floats:
    """The lower Cholesky factor of the covariance plus noise."""
    matrix = np.zeros((len(points), len(points)), points.dense[0].dtype, order="F")
    # LAPACK reads one triangle only, so most of the other is never computed.

    def fill(start: int) -> None:
        band = slice(start, start + _BAND)
        matrix[start:, band] = covariance(kernel, points[start:], points[band])

    thread_map(fill, range(0, len(points), _BAND))
    matrix[np.diag_indices_from(matrix)] += noise
    return cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)


def suits_single_precision(kernel: Kernel, points: Points) -> bool:
    """Whether the noise swamps the rounding of single precision, which takes half the time."""
    # Rounding errors add up like a random matrix's; the factor is a hundred times their size.
    rounding = 1.2e-7 * np.linalg.norm(kernel.variance(points))
    return len(points) > 1000 and bool(kernel.noise > 100 * rounding)


def solve_exact(
    kernel: Kernel, points: Points, labels: Floats, groups: Indices, first_scored: int = 0
) -> Solution:
    """Residuals are for the rows from `first_scored` on, which cost less the fewer they are."""
    factor = _factor(kernel, points, kernel.noise)
    weights = cho_solve((factor, True), labels.astype(factor.dtype), check_finite=False)
    weights = weights.astype(np.float64)
    scored = slice(first_scored, None)
    residuals = weights[scored].copy()
    if len(residuals):
        # The inverse covariance's last block is the inverse of the factor's last block, squared.
        invert = lapack.get_lapack_funcs("trtri", dtype=factor.dtype)
        root = invert(factor[scored, scored], lower=True, overwrite_c=True)[0].T
        residuals /= squared_norms(root)
        for rows in replicate_sets(groups[scored]):
            block = root[rows].astype(np.float64)
            residuals[rows] = np.linalg.solve(block @ block.T, weights[scored][rows])
    return Solution(np.arange(len(points)), weights, residuals)


def solve_low_rank(
    kernel: Kernel, points: Points, labels: Floats, groups: Indices, basis: Indices
) -> Solution:
    """The FITC approximation on the `basis` rows, in time linear in all rows."""
    anchors = points[basis]
    prior_root = _factor(kernel, anchors, kernel.noise / 100)
    precision, moment = np.eye(len(basis), order="F"), np.zeros(len(basis))
    spread = np.empty(len(points))
    blocks = _blocks_of_whole_groups(groups)
    for rows in blocks:
        block = points[rows]
        roots = _whiten(prior_root, covariance(kernel, block, anchors))
        # What the basis cannot express of a row counts as that row's noise.
        unexplained = np.maximum(kernel.variance(block) - squared_norms(roots), 0)
        spread[rows] = np.sqrt(kernel.noise + unexplained)
        roots /= spread[rows, None]
        precision = blas.dsyrk(1.0, roots.T, 1.0, precision, lower=True, overwrite_c=True)
        moment += labels[rows] / spread[rows] @ roots
    posterior_root = cholesky(precision, lower=True, overwrite_a=True)
    weights = solve_triangular(prior_root.T, cho_solve((posterior_root, True), moment))
    both_roots = blas.dtrmm(1.0, prior_root, posterior_root, lower=True)
    residuals = np.empty(len(points))
    for rows in blocks:
        cross = covariance(kernel, points[rows], anchors)
        misses = labels[rows] - cross @ weights
        roots = _whiten(both_roots, cross) / spread[rows, None]
        residuals[rows] = (
            spread[rows] * leave_groups_out(roots, misses / spread[rows], groups[rows])[0]
        )
    return Solution(basis, weights, residuals)


def _whiten(root: Floats, cross: Floats) -> Floats:
    return solve_triangular(root, cross.T, lower=True, overwrite_b=True, check_finite=False).T


def _blocks_of_whole_groups(groups: Indices) -> list[Indices]:
    order = np.argsort(groups, kind="stable")
    cuts = np.searchsorted(groups[order], groups[order][_LOW_RANK_BLOCK::_LOW_RANK_BLOCK])
    return [rows for rows in np.split(order, cuts) if len(rows)]
