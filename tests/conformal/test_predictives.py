"""Closed forms and quadrature against SciPy's numerical integration."""

import numpy as np
import pytest
from scipy import integrate, stats
from synthetic import coverage, labelled_predictions

from tiltband import Calibrator, Gaussian, LogDensity, Mixture, TiltbandError
from tiltband.conformal.tilt import Tilt

TILTS = [Tilt(-0.7), Tilt(0.4, -0.3, 1.0), Tilt(-0.2, 0.1, -1.0)]
MIXTURE = ([[-2.0, 0.5, 3.0]], [[0.4, 1.0, 0.3]], [0.3, 0.5, 0.2])


def mixture_density(y):
    (means,), (stds,), weights = MIXTURE
    return np.dot(stats.norm.pdf(np.asarray(y)[..., None], means, stds), weights)


def skewed():
    return LogDensity(stats.skewnorm.logpdf, args=(4, [0.3], 1.2), center=[1.0], scale=1.0)


CASES = {
    "gaussian": (lambda: Gaussian([0.3], [1.2]), stats.norm(0.3, 1.2).pdf),
    "mixture": (lambda: Mixture(*MIXTURE), mixture_density),
    "skewed": (skewed, stats.skewnorm(4, 0.3, 1.2).pdf),
}


def assert_matches_integration(tilted, unnormalised, limits=(-25, 25)):
    def integral(function, end=limits[1]):
        breaks = [point for point in (-4, -2, 0, 3, 4) if point < end]
        return integrate.quad(function, limits[0], end, points=breaks, limit=300)[0]

    total = integral(unnormalised)
    assert tilted.mean[0] == pytest.approx(
        integral(lambda y: y * unnormalised(y)) / total, abs=2e-4
    )
    for y in (-0.5, 0.7, 2.9):
        density = np.exp(-tilted.surprise(np.array([y]))[0]) / np.sqrt(2 * np.pi)
        assert density == pytest.approx(unnormalised(y) / total, rel=2e-4)
        score = tilted.normal_score(np.array([y]))
        assert stats.norm.cdf(score[0]) == pytest.approx(
            integral(unnormalised, y) / total, abs=3e-4
        )
        assert tilted.label_at(score)[0] == pytest.approx(y, abs=1e-6)


@pytest.mark.parametrize("tilt", TILTS)
@pytest.mark.parametrize("case", CASES)
def test_tilt_matches_numerical_integration(case, tilt):
    build, density = CASES[case]
    assert_matches_integration(
        build().tilted(tilt), lambda y: density(y) * np.exp(tilt.log_ratio(y))
    )


def test_student_t_is_tilted_with_the_ratio_held_outside_the_labels():
    student = LogDensity(stats.t.logpdf, args=(4,), center=[0.0], scale=1.0)
    with pytest.raises(TiltbandError, match="too heavy"):
        student.tilted(Tilt(0.5))
    assert_matches_integration(
        student.tilted(Tilt(0.5), within=(-4, 4)),
        lambda y: stats.t.pdf(y, 4) * np.exp(0.5 * np.clip(y, -4, 4)),
        limits=(-300, 300),
    )


def test_precision_stays_positive_when_both_tails_are_favoured():
    tilted = Gaussian([0.0], [3.0]).tilted(Tilt(0.1, 5.0))
    assert tilted.std[0] == pytest.approx(6.0)


@pytest.mark.parametrize("threshold", [0.2, 0.5, 0.8, 1.5, 4.0, 30.0])
def test_mixture_interval_is_the_hull_of_its_level_set(threshold):
    grid = np.linspace(-12, 12, 240_001)
    surprise = -np.log(mixture_density(grid) * np.sqrt(2 * np.pi))
    inside = (
        grid[surprise <= threshold] if surprise.min() <= threshold else grid[[surprise.argmin()]]
    )
    ends = [Mixture(*MIXTURE).level_set_end(threshold, side)[0] for side in (-1, 1)]
    assert ends == pytest.approx([inside.min(), inside.max()], abs=2e-4)


def test_mixture_finds_a_mode_that_lies_between_its_members():
    mixture = Mixture([[-0.5, 0.5]], 1.0)
    threshold = mixture.surprise(np.array([0.2]))
    assert mixture.level_set_end(threshold, 1) == pytest.approx(0.2)


@pytest.mark.parametrize("side", ["both", "upper"])
@pytest.mark.parametrize("shift", [-0.6, (0.2, -0.4, 0.0)])
@pytest.mark.parametrize(
    "convert",
    [
        lambda g: LogDensity(stats.norm.logpdf, args=(g.mean, g.std), center=g.mean, scale=0.5),
        lambda g: Mixture(np.column_stack([g.mean] * 2), np.column_stack([g.std] * 2)),
    ],
)
def test_general_predictives_agree_with_the_gaussian_closed_form(convert, shift, side):
    rng = np.random.default_rng(0)
    source, y = labelled_predictions(rng, 300)
    target, _ = labelled_predictions(rng, 40)
    expected = Calibrator(shift=shift).fit(source, y).interval(target, side=side)
    found = Calibrator(shift=shift).fit(convert(source), y).interval(convert(target), side=side)
    np.testing.assert_allclose(found, expected, atol=1e-7 if side == "both" else 1e-3)


@pytest.mark.filterwarnings("ignore::tiltband.TiltbandWarning")
@pytest.mark.parametrize("family", [stats.t(4), stats.skewnorm(5)], ids=["student", "skewed"])
def test_log_density_intervals_cover_under_shift(family):
    rng = np.random.default_rng(1)
    location = rng.normal(size=40_000)
    y = location + 0.5 * family.rvs(len(location), random_state=rng)
    location, y = location[abs(y) < 5], y[abs(y) < 5]
    chosen = 1500 + rng.choice(len(y) - 1500, 1500, p=Tilt(0.6).weights(y[1500:]))

    def predictive(rows):
        at = location[rows]
        return LogDensity(
            lambda y, at: family.logpdf((y - at) * 2), args=(at,), center=at, scale=0.5
        )

    adapted = Calibrator().fit(predictive(slice(1500)), y[:1500]).adapt(predictive(chosen))
    assert adapted.shift_.slope == pytest.approx(0.6, abs=0.15)
    assert coverage(adapted.interval(predictive(chosen)), y[chosen]) == pytest.approx(
        0.9, abs=0.035
    )
