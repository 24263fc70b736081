"""The calibrator against crepes-weighted and against itself, and a seed against scikit-learn.

python benchmarks/core_speed.py
"""

import resource
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from tiltband import Calibrator, Gaussian


def seconds(work: Callable[[], object], repeats: int) -> float:
    """The best of a few runs, since other load can only add time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def problem(calibration_rows: int, target_rows: int) -> tuple[Gaussian, np.ndarray, Gaussian]:
    rng = np.random.default_rng(0)
    source = Gaussian(rng.normal(size=calibration_rows), rng.uniform(0.4, 0.8, calibration_rows))
    target = Gaussian(rng.normal(-0.5, size=target_rows), rng.uniform(0.4, 0.8, target_rows))
    return source, rng.normal(source.mean, source.std), target


def scaling() -> None:
    def timed(calibration_rows: int) -> float:
        source, y, target = problem(calibration_rows, 10 * calibration_rows)
        return seconds(lambda: Calibrator().fit(source, y).adapt(target).interval(target), 5)

    small, large = timed(100_000), timed(1_000_000)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(
        f"1M x 10M rows, auto: {large:.2f} s, {large / small:.1f} times a tenth; peak {peak:.2f} GB"
    )


def against_crepes_weighted() -> None:
    from crepes_weighted import ConformalRegressor

    source, y, target = problem(10_000, 20_000)

    def peer() -> object:
        fitted = ConformalRegressor().fit(
            y - source.mean, source.std, likelihood_ratios=np.exp(-0.5 * y)
        )
        ratios = np.exp(-0.5 * target.mean)
        return fitted.predict(target.mean, target.std, likelihood_ratios=ratios, confidence=0.9)

    theirs = seconds(peer, 2)
    ours = seconds(lambda: Calibrator(shift=-0.5).fit(source, y).interval(target), 20)
    print(
        f"10k x 20k: {1000 * ours:.1f} ms against {theirs:.2f} s, {theirs / ours:.0f} times faster"
    )


def seed_against_scikit_learn() -> None:
    from sklearn.linear_model import BayesianRidge

    from tiltband.models.ridge import Design
    from tiltband.study.cases import Case
    from tiltband.study.loading import load_public
    from tiltband.study.protocol import Plan, run_trial
    from tiltband.study.trial import Trial

    with tempfile.TemporaryDirectory() as cache:
        dataset = load_public("aqsoldb", Path(cache))
    cases = tuple(Case.tilted(-step / 10) for step in range(6))
    plan, trial = Plan(("unweighted", "residual", "source", "lsa"), cases), Trial(dataset, 0)
    X = Design.fit(dataset.features.values, dataset.inputs.blocks)[1]
    train, rest = X[trial.train], np.delete(X, trial.train, axis=0)
    model = BayesianRidge()
    theirs = seconds(
        lambda: model.fit(train, dataset.labels[trial.train]).predict(rest, return_std=True), 5
    )
    ours = seconds(lambda: run_trial(Trial(dataset, 0), plan), 5)
    print(f"one seed: {ours:.2f} s against {theirs:.2f} s, ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        # First, so that the peak memory is its own.
        scaling()
        against_crepes_weighted()
        seed_against_scikit_learn()
