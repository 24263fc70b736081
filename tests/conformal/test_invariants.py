import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import labelled_predictions

from tiltband import Calibrator, Gaussian, LogDensity, Mixture, TiltbandError

pytestmark = pytest.mark.filterwarnings("ignore::tiltband.TiltbandWarning")
seeds = st.integers(0, 2**32 - 1)
methods = st.fixed_dictionaries(
    {
        "conformity_score": st.sampled_from(["lsa", "source", "residual"]),
        "shift": st.sampled_from(["auto", "moments", "quadratic", "logistic", "gaussian_mean"]),
        "quantile": st.sampled_from(["exact", "pseudo_label"]),
    }
)


def problem(seed):
    rng = np.random.default_rng(seed)
    return *labelled_predictions(rng, 300), *labelled_predictions(rng, 120, slope=0.5)


def bounds_of(method, source, y, target):
    return Calibrator(**method).fit(source, y).adapt(target).interval(target, 0.8)


@given(
    seeds,
    methods,
    st.sampled_from([1e-9, 0.3, 1e8]),
    st.sampled_from([1, -1]),
    st.floats(-1e4, 1e4),
)
def test_units_and_sign_change_nothing_else(seed, method, scale, sign, offset):
    source, y, target, _ = problem(seed)

    def convert(values):
        return sign * scale * (values + offset)

    converted = bounds_of(
        method,
        Gaussian(convert(source.mean), scale * source.std),
        convert(y),
        Gaussian(convert(target.mean), scale * target.std),
    )
    back = converted[:, ::sign] / (sign * scale) - offset
    np.testing.assert_allclose(back, bounds_of(method, source, y, target), atol=1e-6)


@given(seeds, methods)
def test_row_order_changes_nothing(seed, method):
    source, y, target, _ = problem(seed)
    first, second = np.argsort(y), np.argsort(target.mean)
    shuffled = bounds_of(method, source[first], y[first], target[second])
    np.testing.assert_allclose(shuffled, bounds_of(method, source, y, target)[second], atol=1e-7)


@given(seeds, methods, st.sampled_from([None, (-8, 8)]), st.sampled_from([0, 3, 25, 60]))
def test_a_higher_level_holds_the_lower_one(seed, method, label_range, measured):
    source, y, target, truth = problem(seed)
    truth[measured:] = np.nan
    adapted = Calibrator(**method, label_range=label_range).fit(source, y).adapt(target, truth)
    levels = [0.3, 0.5, 0.8, 0.9, 0.95, 0.99, 0.999]
    bounds = adapted.interval(target, levels)
    assert (bounds[:, 0, 1:] <= bounds[:, 0, :-1] + 1e-12).all()
    assert (bounds[:, 1, 1:] >= bounds[:, 1, :-1] - 1e-12).all()
    np.testing.assert_array_equal(bounds[:, :, 3], adapted.interval(target, 0.9))


def test_adapt_leaves_the_original_alone():
    source, y, target, truth = problem(0)
    calibrator = Calibrator().fit(source, y)
    before = calibrator.interval(target)
    assert calibrator.adapt(target, truth).shift_.slope > 0.2
    np.testing.assert_array_equal(calibrator.interval(target), before)


def test_changing_the_arrays_after_fit_changes_nothing():
    source, y, target, _ = problem(0)
    expected = Calibrator().fit(source, y).interval(target)
    mean, std = source.mean.copy(), source.std.copy()
    calibrator = Calibrator().fit(Gaussian(mean, std), y)
    mean[:], std[:], y[:] = 0, 1, 0
    np.testing.assert_array_equal(calibrator.interval(target), expected)


def test_a_batch_of_many_blocks_matches_its_parts():
    source, y, _, _ = problem(0)
    target, _ = labelled_predictions(np.random.default_rng(0), 70_000, slope=0.5)
    adapted = Calibrator(shift="moments").fit(source, y).adapt(target)
    weights = adapted.shift_.tilt.weights(y)
    tamed = np.clip(target.mean, y.min(), y.max())
    assert weights @ source.mean == pytest.approx(tamed.mean())
    np.testing.assert_array_equal(adapted.interval(target)[-5:], adapted.interval(target[-5:]))


GOOD = Gaussian(np.arange(20.0), 1.0)
LABELS = np.arange(20.0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Gaussian([0, np.nan], [1, 1]), "mean has 1 NaN or infinite value.*row 1"),
        (lambda: Gaussian([0, 1], [1, np.inf]), "std has 1 NaN or infinite"),
        (lambda: Gaussian([0, 1], [1, 0]), "std must be positive.*row 1"),
        (lambda: Gaussian([0, 1], [1, 1, 1]), "Mismatched lengths"),
        (lambda: Gaussian(["a"], [1]), "numbers only"),
        (lambda: Mixture([0, 1], 1), "2 dimension"),
        (lambda: Mixture([[0, 1]], 1, weights=[1, -1]), "weights must be positive"),
        (lambda: LogDensity(lambda y: y * np.nan, center=[0], scale=1), "without NaN"),
        (lambda: Calibrator().fit(GOOD, LABELS[1:]), "20 rows but 19 labels"),
        (lambda: Calibrator().fit(GOOD, LABELS * np.nan), "y has 20 NaN"),
        (lambda: Calibrator().fit(LABELS, LABELS), "Expected predictions as Gaussian"),
        (lambda: Calibrator().fit(GOOD, LABELS).interval(GOOD, 90), "between 0 and 1"),
        (lambda: Calibrator().fit(GOOD, LABELS).interval(GOOD, [0.9, 0]), "between 0 and 1"),
        (lambda: Calibrator().fit(GOOD, LABELS).interval(GOOD, side="up"), "Unknown side"),
        (lambda: Calibrator().fit(GOOD, LABELS).adapt(GOOD[:0]), "batch is empty"),
        (lambda: Calibrator().interval(GOOD), "not fitted"),
        (lambda: Calibrator().adapt(GOOD), "not fitted"),
        (lambda: Calibrator(shift="nan").fit(GOOD, LABELS), "Unknown shift"),
        (lambda: Calibrator(shift=1e308).fit(GOOD, LABELS), "too steep"),
        (lambda: Calibrator(conformity_score="x").fit(GOOD, LABELS), "lsa, source, residual"),
        (lambda: Calibrator(label_range=(1, 0)).fit(GOOD, LABELS), "low then high"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(TiltbandError, match=message):
        call()
