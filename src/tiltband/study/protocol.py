"""The paper's protocol: random splits, and test rows redrawn under a known shift."""

import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import joblib
import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.errors import TiltbandWarning
from tiltband.study.cases import Case
from tiltband.study.dataset import Arrays, Dataset, cached
from tiltband.study.methods import METHODS
from tiltband.study.outcomes import Series, measure, reliability
from tiltband.study.trial import Trial
from tiltband.workers import Advance, one_thread, parallel_map


@dataclass(frozen=True)
class Plan:
    methods: tuple[str, ...]
    cases: tuple[Case, ...]
    level: float = 0.9

    @property
    def pairs(self) -> list[tuple[str, Case]]:
        """An oracle runs only where a tilt is the truth."""
        return [
            (name, case)
            for case in self.cases
            for name in self.methods
            if case.true_tilt is not None or not METHODS[name].is_oracle
        ]


def run_study(
    dataset: Dataset, plan: Plan, seeds: int, cache: Path, jobs: int, advance: Advance
) -> list[Series]:
    """Seeds that an earlier run finished are read from `cache`."""
    run = partial(_cached_seed, dataset, plan, cache / dataset.fingerprint)
    outcomes = []
    for outcome in parallel_map(run, range(seeds), jobs):
        outcomes.append(outcome)
        advance(1)
    by_pair = np.stack(outcomes, axis=1)
    return [
        Series(dataset.name, name, case.name, case.slope, rows)
        for (name, case), rows in zip(plan.pairs, by_pair, strict=True)
    ]


def _cached_seed(dataset: Dataset, plan: Plan, cache: Path, seed: int) -> Floats:
    def compute() -> Arrays:
        # One thread rounds alike whatever the number of jobs.
        with one_thread():
            return {"outcomes": run_trial(Trial(dataset, seed, cache), plan)}

    return cached(cache / f"outcomes-{joblib.hash(repr(plan))}-{seed}.npz", compute)["outcomes"]


def run_trial(trial: Trial, plan: Plan) -> Floats:
    """An outcome for each of the plan's pairs."""
    with warnings.catch_warnings(action="ignore", category=TiltbandWarning):
        return np.array([_outcome(trial, name, case, plan.level) for name, case in plan.pairs])


def _outcome(trial: Trial, name: str, case: Case, level: float) -> Floats:
    method, population = METHODS[name], trial.dataset.labels
    test, labels = trial.predictions(method.fit).test, population[trial.test]
    calibrator = method.calibrator(trial, case.true_tilt if method.is_oracle else None)
    source_labels = population[trial.source]
    batches = case.draw(labels, population, test.mean, trial.seed)
    adapted = [(calibrator.adapt(test[rows]), test[rows]) for rows in batches]
    bounds = np.vstack([each.interval(batch, level) for each, batch in adapted])
    slope = np.mean([each.shift_.slope for each, _ in adapted])
    labels, sums = labels[np.concatenate(batches)], None
    if not method.published:
        threshold = np.quantile(source_labels, 0.25)
        above = np.hstack([each.probability_above(batch, threshold) for each, batch in adapted])
        sums = reliability(above, labels > threshold)
    return measure(bounds, labels, source_labels, float(slope), sums)
