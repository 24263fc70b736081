from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, DotProduct, Matern

from tiltband.models import kernel_learning, solvers
from tiltband.models.kernel import Kernel, Points
from tiltband.models.neighbours import Basis


def problem(rows=60, counts=True, seed=0):
    rng = np.random.default_rng(seed)
    dense = rng.normal(size=(rows, 3)), rng.normal(size=(rows, 2))
    bits = np.sqrt(rng.poisson(0.4, size=(rows, 40)), dtype=np.float32) if counts else None
    lengths = np.array([0.5, 1.0, 0.2]), np.array([0.3, 0.6])
    kernel = Kernel(lengths, np.array([[0.7, 0.2, 0.1], [0.3, 0.1, 0.05]]), 0.15, 0.05)
    return kernel, Points(dense, bits), np.sin(dense[0][:, 0]) + 0.2 * rng.normal(size=rows)


def plain_covariance(kernel, points):
    def pair(i, j):
        a, b = points.counts[i].astype(float), points.counts[j].astype(float)
        tanimoto = a @ b / (a @ a + b @ b - a @ b)
        total = 1 + kernel.tanimoto_amplitude * tanimoto
        for block, (plain, joint, linear) in zip(points.dense, kernel.amplitudes, strict=True):
            r = np.linalg.norm(block[i] - block[j])
            total += (1 + r) * np.exp(-r) * (plain + joint * tanimoto)
            total += linear * block[i] @ block[j]
        return total

    return np.array([[pair(i, j) for j in range(len(points))] for i in range(len(points))])


def test_every_form_of_the_kernel_is_the_plain_one(monkeypatch):
    monkeypatch.setattr("tiltband.models.kernel._TILE_ENTRIES", 60)
    kernel, points, _ = problem(20)
    plain = plain_covariance(kernel, points)
    np.testing.assert_allclose(kernel.between(points, points), plain, atol=1e-6)
    np.testing.assert_allclose(kernel.variance(points), plain.diagonal(), atol=1e-6)
    sets = np.arange(20).reshape(4, 5)
    for rows, matrix in zip(sets, kernel.within(points[sets]), strict=True):
        np.testing.assert_allclose(matrix, plain[np.ix_(rows, rows)], atol=1e-6)


def test_mean_and_variance_match_scikit_learn():
    rng = np.random.default_rng(0)
    X, y, new = rng.normal(size=(21, 3)), rng.normal(size=21), rng.normal(size=(9, 3))
    kernel = Kernel((np.ones(3),), np.array([[0.8, 0.0, 0.3]]), 0.0, 0.1)
    theirs = 0.8 * Matern(np.sqrt(3), nu=1.5) + 0.3 * DotProduct(1e-9) + ConstantKernel(1.0)
    # The last row is too distant to be a neighbour, or to matter.
    X[-1] = 1e4
    oracle = GaussianProcessRegressor(theirs, alpha=0.1, optimizer=None).fit(X[:-1], y[:-1])
    mean, std = oracle.predict(new, return_std=True)
    points, rows = Points((X,), None), Points((new,), None)
    weights = solvers.solve_exact(kernel, points[:-1], y[:-1], np.arange(20)).weights
    cross = kernel.between(rows, points)
    np.testing.assert_allclose(cross[:, :-1] @ weights, mean, atol=1e-8)
    signals = Basis(kernel, points, y).signals(rows, cross, mean)
    np.testing.assert_allclose(np.exp(signals[:, 0]), std**2 + 0.1, rtol=1e-6)


def test_gradient_matches_finite_differences():
    kernel, points, y = problem(30)
    theta = np.log(kernel_learning._flatten(kernel))

    def likelihood(values):
        moved = kernel_learning._unflatten(np.exp(values), [3, 2])
        covariance = plain_covariance(moved, moved.stretch(points)) + moved.noise * np.eye(30)
        return multivariate_normal(cov=covariance).logpdf(y)

    steps = 1e-5 * np.eye(len(theta))
    numeric = [(likelihood(theta + step) - likelihood(theta - step)) / 2e-5 for step in steps]
    found = kernel_learning.likelihood_gradient(kernel, points, y)
    np.testing.assert_allclose(found, numeric, atol=1e-3)


def test_learning_finds_the_relevant_column_and_the_noise():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(900, 4))
    y = np.sin(2 * X[:, 0]) + 0.3 * rng.normal(size=900)
    kernel = kernel_learning.learn_kernel(Points((X,), None), y, rng)
    assert kernel.inverse_lengths[0][0] > 4 * kernel.inverse_lengths[0][1:].max()
    assert kernel.noise == pytest.approx(0.09, rel=0.25)


def refitted_residuals(covariance, y, groups):
    residuals = np.empty(len(y))
    for group in np.unique(groups):
        out = groups == group
        weights = np.linalg.solve(covariance[np.ix_(~out, ~out)], y[~out])
        residuals[out] = y[out] - covariance[np.ix_(out, ~out)] @ weights
    return residuals


@pytest.mark.parametrize("first_scored", [0, 36])
def test_leaving_groups_out_equals_refitting_without_them(first_scored):
    kernel, points, y = problem()
    groups = np.append(np.arange(48) // 4, np.arange(100, 112))
    expected = refitted_residuals(plain_covariance(kernel, points) + 0.05 * np.eye(60), y, groups)
    found = solvers.solve_exact(kernel, points, y, groups, first_scored).residuals
    np.testing.assert_allclose(found, expected[first_scored:], atol=1e-5)


def test_low_rank_solver_is_the_plain_approximation(monkeypatch):
    monkeypatch.setattr(solvers, "_LOW_RANK_BLOCK", 16)
    kernel, points, y = problem()
    groups, basis = np.arange(60) % 25, np.arange(0, 60, 3)
    full = plain_covariance(kernel, points)
    anchors = full[np.ix_(basis, basis)] + kernel.noise / 100 * np.eye(20)
    low = full[:, basis] @ np.linalg.solve(anchors, full[basis])
    covariance = low + np.diag((full - low).diagonal() + kernel.noise)
    found = solvers.solve_low_rank(kernel, points, y, groups, basis)
    mean = low @ np.linalg.solve(covariance, y)
    np.testing.assert_allclose(full[:, basis] @ found.weights, mean, atol=1e-5)
    np.testing.assert_allclose(
        found.residuals, refitted_residuals(covariance, y, groups), atol=1e-5
    )


def test_single_precision_is_used_only_where_it_agrees_with_double():
    kernel, points, y = problem(1200)
    kernel, groups = replace(kernel, noise=0.003), np.arange(1200)
    assert solvers.suits_single_precision(kernel, points)
    assert not solvers.suits_single_precision(replace(kernel, noise=1e-4), points)
    double = solvers.solve_exact(kernel, points, y, groups)
    single = solvers.solve_exact(kernel, points.in_single_precision(), y, groups)
    np.testing.assert_allclose(single.residuals, double.residuals, atol=2e-3)
