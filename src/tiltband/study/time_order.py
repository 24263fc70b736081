"""Real campaigns: fit on the earlier rows and predict the later ones, with no known shift."""

import warnings
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from tiltband.conformal.calibrator import Calibrator
from tiltband.conformal.checks import Floats
from tiltband.errors import TiltbandError, TiltbandWarning
from tiltband.pipeline.bands import hedges
from tiltband.study.dataset import Dataset, cached
from tiltband.study.outcomes import Series, measure
from tiltband.study.trial import Predictions, product_predictions, unpack
from tiltband.workers import Advance, one_thread, parallel_map

#: The share of the rows to fit on, and up to which to predict.
STAGES = {"50-70%": (0.5, 0.7), "70-100%": (0.7, 1.0)}


@dataclass(frozen=True)
class TimeMethod:
    model: str
    forward: bool = True
    shift: str = "auto"
    hedge: bool | None = None
    #: Rows drawn at random from the batch, whose labels are given. They are not scored.
    measured: int = 0


TIME_METHODS = {
    name + suffix: TimeMethod(model, **settings)  # type: ignore[arg-type]
    for name, model in (("bayesian-ridge", "bayesian_ridge"), ("default", "auto"))
    for suffix, settings in {
        "-random-unadjusted": {"forward": False, "shift": "none"},
        "-random": {"forward": False},
        "-unadjusted": {"shift": "none"},
        "-unhedged": {"hedge": False},
        "": {},
        "-measured-10": {"measured": 10},
        "-measured-50": {"measured": 50},
    }.items()
}


def run_in_time_order(
    datasets: list[Dataset],
    methods: tuple[str, ...],
    seeds: int,
    level: float,
    cache: Path,
    jobs: int,
    advance: Advance,
) -> list[Series]:
    """The seeds only choose the measured rows, since nothing else is random."""
    found = []
    run = partial(_run_stage, methods, seeds, level, cache)
    for series in parallel_map(run, product(datasets, STAGES), jobs):
        found += series
        advance(1)
    return found


def _run_stage(
    methods: tuple[str, ...], seeds: int, level: float, cache: Path, task: tuple[Dataset, str]
) -> list[Series]:
    dataset, stage = task
    assert dataset.times is not None
    start, stop = np.quantile(dataset.times, STAGES[stage], method="lower")
    source = np.flatnonzero(dataset.times <= start)
    test = np.flatnonzero((start < dataset.times) & (dataset.times <= stop))
    if len(test) == 0:
        raise TiltbandError(f"The time column is too coarse: no rows lie in {stage} of its order.")
    found = []
    for name in methods:
        method = TIME_METHODS[name]
        if 2 * method.measured > len(test):
            continue
        file = cache / dataset.fingerprint / f"{method.model}-{method.forward}-{stage[:2]}.npz"
        fit = partial(product_predictions, dataset, method.model, source, test, 0, method.forward)
        with (
            one_thread(),
            warnings.catch_warnings(action="ignore", category=TiltbandWarning),
        ):
            rows = unpack(cached(file, fit))
            outcomes = _outcomes(method, rows, dataset.labels[test], seeds, level)
        found.append(Series(dataset.name, name, stage, None, outcomes))
    return found


def _outcomes(
    method: TimeMethod, rows: Predictions, labels: Floats, seeds: int, level: float
) -> Floats:
    hedge = hedges(method.hedge, "forward" if method.forward else "leave_one_out")
    calibrator = Calibrator(shift=method.shift, hedge=hedge).fit(rows.source, rows.source_labels)
    adapted = calibrator.adapt(rows.test)
    outcomes = []
    for seed in range(seeds if method.measured else 1):
        known, scored = np.split(
            np.random.default_rng(seed).permutation(len(labels)), [method.measured]
        )
        bounds = adapted.recalibrate(rows.test[known], labels[known]).interval(
            rows.test[scored], level
        )
        outcomes.append(measure(bounds, labels[scored], rows.source_labels, adapted.shift_.slope))
    return np.array(outcomes)
