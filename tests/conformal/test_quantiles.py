"""The fast quantiles against their definitions."""

from fractions import Fraction
from math import ceil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import coverage, labelled_predictions

from tiltband import Calibrator, Gaussian, TiltbandWarning
from tiltband.conformal.quantile import WeightedScores
from tiltband.conformal.tilt import Tilt

pytestmark = pytest.mark.filterwarnings("ignore::tiltband.TiltbandWarning")
seeds = st.integers(0, 2**32 - 1)


def plain_quantile(scores, weights, test_weight, level):
    for score in np.sort(scores):
        if weights[scores <= score].sum() / (weights.sum() + test_weight) >= level - 1e-13:
            return score
    return np.inf


@pytest.mark.parametrize("level", ["0.5", "0.68", "0.7", "0.8", "0.9", "0.95", "0.975", "0.99"])
def test_ranks_match_exact_fractions(level):
    for n in range(1, 501):
        rank = ceil((n + 1) * Fraction(level))
        found = WeightedScores(np.arange(1.0, n + 1), np.full(n, 0.3)).quantile(float(level), 0.3)
        assert found == (rank if rank <= n else np.inf), n


@given(seeds, st.integers(1, 60), st.floats(0.05, 0.99), st.floats(-900, 900))
def test_weighted_quantile_matches_brute_force_at_any_scale_of_the_weights(seed, n, level, scale):
    rng = np.random.default_rng(seed)
    scores, log_weights = rng.normal(size=n).round(1), rng.normal(size=n)
    for log_weight in rng.normal(size=3):
        expected = plain_quantile(scores, np.exp(log_weights), np.exp(log_weight), level)
        found = WeightedScores(scores, log_weights + scale).quantile(level, log_weight + scale)
        assert found == expected


@pytest.mark.parametrize("score", ["residual", "source", "lsa"])
def test_published_interval_follows_the_papers_equations(score):
    rng = np.random.default_rng(0)
    source, y = labelled_predictions(rng, 80)
    target, _ = labelled_predictions(rng, 15)
    slope = -0.5
    move = slope if score == "lsa" else 0
    scores = (y - source.mean - move * source.std**2) ** 2 / (2 * source.std**2) + np.log(
        source.std
    )
    if score == "residual":
        scores = abs(y - source.mean)
    q = np.array(
        [plain_quantile(scores, np.exp(slope * y), np.exp(slope * m), 0.9) for m in target.mean]
    )
    half = (
        q
        if score == "residual"
        else target.std * np.sqrt(2 * np.maximum(q - np.log(target.std), 0))
    )
    center = target.mean + move * target.std**2
    calibrator = Calibrator(conformity_score=score, shift=slope, quantile="pseudo_label")
    bounds = calibrator.fit(source, y).interval(target)
    np.testing.assert_allclose(bounds, np.column_stack([center - half, center + half]))


@given(
    seeds,
    st.integers(10, 150),
    st.floats(-1.5, 1.5),
    st.sampled_from([0, 0, -0.5, 0.2]),
    st.sampled_from([0.5, 0.8, 0.9]),
    st.booleans(),
    st.sampled_from(["both", "lower", "upper"]),
)
def test_exact_bounds_match_a_scan_over_labels(seed, n, slope, curvature, level, ranged, side):
    rng = np.random.default_rng(seed)
    source, y = labelled_predictions(rng, n)
    target, _ = labelled_predictions(rng, 8)
    tilt, limit = Tilt(slope, curvature), 6 if ranged else 40
    calibrator = Calibrator(shift=tilt, label_range=(-6, 6) if ranged else None).fit(source, y)
    bounds = np.clip(calibrator.interval(target, level, side=side), -limit, limit)

    def score(gaussian, labels):
        z = (labels - gaussian.mean) / gaussian.std
        return {"both": z**2 / 2 + np.log(gaussian.std), "upper": z, "lower": -z}[side]

    # A gap in the set can be narrower than the grid, so look just beside each bound too.
    beside = np.clip(np.append(bounds - 1e-7, bounds + 1e-7), -limit, limit)
    grid = np.union1d(np.linspace(-limit, limit, 2000 * limit + 1), beside)
    scores, weights = score(source.tilted(tilt), y), np.exp(tilt.log_ratio(y))
    own = np.exp(tilt.log_ratio(grid if ranged else np.clip(grid, y.min(), y.max())))
    order = np.argsort(scores)
    for row in range(len(target)):
        tilted = target[row : row + 1].tilted(tilt)
        lower_scores = np.searchsorted(scores[order], score(tilted, grid))
        inside = np.append(0, weights[order].cumsum())[lower_scores] < level * (
            weights.sum() + own
        ) * (1 - 1e-12)
        start = {"both": abs(grid - tilted.mean).argmin(), "upper": 0, "lower": len(grid) - 1}[side]
        inside[start] = True
        if not ranged:
            piece = np.cumsum(~inside)
            inside &= piece == piece[start]
        assert bounds[row] == pytest.approx(grid[inside][[0, -1]], abs=2e-3)


def test_an_unreachable_level_gives_infinite_bounds_and_a_warning():
    source, y = labelled_predictions(np.random.default_rng(0), 9)
    assert np.isfinite(Calibrator().fit(source, y).interval(source, 0.9)).all()
    with pytest.warns(TiltbandWarning, match="infinite bound"):
        bounds = Calibrator().fit(source[:8], y[:8]).interval(source, 0.9)
    assert (bounds == [-np.inf, np.inf]).all()


def test_an_empty_set_is_clipped_to_a_point_with_a_warning():
    source, y = labelled_predictions(np.random.default_rng(0), 100)
    with pytest.warns(TiltbandWarning, match="no value conforms"):
        bounds = Calibrator().fit(source, y).interval(Gaussian([1.5], [100.0]))
    assert bounds.tolist() == [[1.5, 1.5]]


@pytest.mark.parametrize("side", ["both", "lower", "upper"])
@pytest.mark.parametrize("score", ["residual", "lsa"])
def test_tied_labels_on_a_bound_are_covered(score, side):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        y = rng.integers(3, 8, 200) * 0.1
        constant = Gaussian(np.full(200, rng.uniform(0.4, 0.6)), rng.uniform(0.01, 3))
        bounds = Calibrator(conformity_score=score).fit(constant, y).interval(constant, side=side)
        assert coverage(bounds, y) >= 0.9
