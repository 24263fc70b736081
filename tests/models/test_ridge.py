import numpy as np
import pytest
from sklearn.linear_model import BayesianRidge

from tiltband.features import Block
from tiltband.models.ridge import fit_ridge
from tiltband.models.training import Training


def problem(rows, width, seed=0, groups=None):
    rng = np.random.default_rng(seed)
    X = rng.normal(3, 2, size=(rows, width))
    y = X[:, :5].sum(axis=1) + rng.normal(size=rows)
    return Training(X, y, np.arange(rows) if groups is None else groups, (Block("table", width),))


def test_matches_scikit_learn():
    training, new = problem(2000, 12), problem(50, 12, seed=1).features
    center, scale = training.features.mean(axis=0), training.features.std(axis=0)
    # The columns are centred here because older releases do not centre them in the variance.
    oracle = BayesianRidge(tol=1e-12).fit((training.features - center) / scale, training.labels)
    mean, std = oracle.predict((new - center) / scale, return_std=True)
    ours = fit_ridge(training, leave_out=False).model.predict(new).gaussian
    np.testing.assert_allclose(ours.mean, mean, atol=1e-5)
    # scikit-learn spends no row on the intercept, which is 1 in 4,000 of the spread here.
    np.testing.assert_allclose(ours.std, std, rtol=3e-4)


@pytest.mark.parametrize(("rows", "width"), [(80, 10), (30, 100)])
def test_posterior_is_the_plain_formula(rows, width):
    training, new = problem(rows, width), problem(20, width, seed=1).features
    model = fit_ridge(training, leave_out=False).model
    H, h = model.design(training.features), model.design(new)
    posterior = np.linalg.inv(np.eye(width) / model.prior_variance + H.T @ H / model.noise_variance)
    mean = training.labels.mean() + h @ posterior @ H.T @ training.labels / model.noise_variance
    variance = model.noise_variance + np.einsum("ij,jk,ik->i", h, posterior, h)
    ours = model.predict(new).gaussian
    np.testing.assert_allclose(ours.mean, mean, rtol=1e-6)
    np.testing.assert_allclose(ours.std**2, variance, rtol=1e-6)


@pytest.mark.parametrize(("rows", "width"), [(60, 8), (24, 60)])
def test_leaving_groups_out_equals_refitting_without_them(rows, width):
    training = problem(rows, width, groups=np.arange(rows) // 3 * (np.arange(rows) > 8))
    fitted = fit_ridge(training, leave_out=True)
    H = np.column_stack([fitted.model.design(training.features), np.ones(rows)])
    penalty = np.diag([fitted.model.noise_variance / fitted.model.prior_variance] * width + [0])
    for group in np.unique(training.groups):
        out = training.groups == group
        weights = np.linalg.solve(H[~out].T @ H[~out] + penalty, H[~out].T @ training.labels[~out])
        np.testing.assert_allclose(fitted.left_out.mean[out], H[out] @ weights, rtol=1e-5)


def test_constant_columns_change_nothing_and_twins_share_their_weight():
    plain = problem(100, 6)
    X = plain.features

    def fitted(features):
        blocks = (Block("table", features.shape[1]),)
        training = Training(features, plain.labels, plain.groups, blocks)
        return fit_ridge(training, leave_out=False).model

    padded = np.column_stack([X, np.full(100, 0.1), np.zeros(100)])
    np.testing.assert_allclose(
        fitted(padded).predict(padded).gaussian.mean, fitted(X).predict(X).gaussian.mean
    )
    twins = fitted(np.column_stack([X, X[:, 0]])).coefficients
    assert twins[0] == pytest.approx(twins[-1])


def test_only_a_distant_row_is_far():
    model = fit_ridge(problem(500, 6), leave_out=False).model
    assert model.predict(np.array([[3.0] * 6, [40.0] * 6])).far.tolist() == [False, True]
