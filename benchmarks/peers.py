"""MAPIE, crepes and crepes-weighted on LightGBM, on the splits of `tiltband benchmark`.

    python benchmarks/peers.py aqsoldb --slopes 0,-0.5 -o runs/peers-aqsoldb

Each peer learns from 60% of the rows, on our features, and calibrates on 20%.
"""

import argparse
import logging
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import crepes
import crepes_weighted
import numpy as np
from crepes.extras import DifficultyEstimator
from lightgbm import LGBMRegressor
from mapie.regression import ConformalizedQuantileRegressor, SplitConformalRegressor
from sklearn.model_selection import cross_val_predict
from sklearn.preprocessing import StandardScaler

from tiltband.study.cases import Case
from tiltband.study.dataset import Arrays, Dataset, cached
from tiltband.study.loading import load_public
from tiltband.study.outcomes import Series, measure
from tiltband.study.results import write_results
from tiltband.study.trial import Trial
from tiltband.workers import count_jobs, parallel_map

LEVEL = 0.9
PEERS = ("mapie-split", "mapie-cqr", "crepes", "crepes-weighted")


def lightgbm(**options: object) -> LGBMRegressor:
    settings = {"n_estimators": 300, "learning_rate": 0.06, "colsample_bytree": 0.4}
    settings |= {"min_child_samples": 10, "max_bin": 63, "n_jobs": 1, "verbose": -1}
    return LGBMRegressor(random_state=0, **(settings | options))


def fit_peers(trial: Trial) -> Arrays:
    """Intervals for every test row, and what crepes-weighted needs to make its own."""
    X, y = trial.dataset.features.values, trial.dataset.labels
    train, held, test = np.append(trial.train, trial.weight), trial.calibration, trial.test
    # Rare fingerprint bits cost most of the time and cannot fill a leaf twice.
    X = X[:, np.count_nonzero(X[train], axis=0) >= 20]
    model = lightgbm().fit(X[train], y[train])
    split = SplitConformalRegressor(model, LEVEL, prefit=True).conformalize(X[held], y[held])
    ends = [
        lightgbm(objective="quantile", alpha=alpha, min_child_samples=20, num_leaves=15)
        for alpha in ((1 - LEVEL) / 2, (1 + LEVEL) / 2)
    ]
    quantiles = [end.fit(X[train], y[train]) for end in ends]
    cqr = ConformalizedQuantileRegressor([*quantiles, model], LEVEL, prefit=True)
    cqr.conformalize(X[held], y[held])

    # Difficulty is the mean held-out error of a row's neighbours, in the dense columns.
    errors = y[train] - cross_val_predict(
        lightgbm(n_estimators=100, learning_rate=0.15), X[train], y[train], cv=3
    )
    dense = trial.dataset.features.values[:, : trial.dataset.inputs.blocks[0].width]
    scaled = StandardScaler().fit(dense[train]).transform(dense).clip(-6, 6)
    difficulty = DifficultyEstimator().fit(scaled[train], residuals=errors)
    found = {
        "residuals": y[held] - model.predict(X[held]),
        "held_sigmas": difficulty.apply(scaled[held]),
        "points": model.predict(X[test]),
        "sigmas": difficulty.apply(scaled[test]),
        "mapie-split": split.predict_interval(X[test])[1][:, :, 0],
        "mapie-cqr": cqr.predict_interval(X[test])[1][:, :, 0],
    }
    normalised = crepes.ConformalRegressor().fit(found["residuals"], found["held_sigmas"])
    return found | {
        "crepes": normalised.predict_int(found["points"], found["sigmas"], confidence=LEVEL)
    }


def one_seed(dataset: Dataset, cases: list[Case], cache: Path, seed: int) -> np.ndarray:
    trial, outcomes = Trial(dataset, seed), []
    logging.disable(logging.INFO)
    warnings.simplefilter("ignore")
    fit: Callable[[], Arrays] = partial(fit_peers, trial)
    found = cached(cache / dataset.fingerprint / f"peers-{seed}.npz", fit)
    labels = dataset.labels
    for case in cases:
        (rows,) = case.draw(labels[trial.test], labels, found["points"], seed)
        # This peer alone is given the true slope.
        ratios = [np.exp(case.slope * y) for y in (labels[trial.calibration], found["points"])]
        weighted = crepes_weighted.ConformalRegressor().fit(
            found["residuals"], found["held_sigmas"], likelihood_ratios=ratios[0]
        )
        found["crepes-weighted"] = weighted.predict(
            found["points"], found["sigmas"], likelihood_ratios=ratios[1], confidence=LEVEL
        )
        truth, source = labels[trial.test[rows]], labels[trial.source]
        outcomes.append([measure(found[peer][rows], truth, source) for peer in PEERS])
    return np.array(outcomes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("dataset")
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--slopes", default="0,-0.5")
    parser.add_argument("--per-sd", action="store_true")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--cache", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    given = parser.parse_args()

    jobs, cache = count_jobs(given.jobs), given.cache or given.output / "cache"
    given.output.mkdir(parents=True, exist_ok=True)
    dataset = load_public(given.dataset, cache, jobs)
    scale = float(dataset.labels.std()) if given.per_sd else 1.0
    cases = [Case.tilted(float(slope), scale) for slope in given.slopes.split(",")]
    run = partial(one_seed, dataset, cases, cache)
    outcomes = np.array(list(parallel_map(run, range(given.seeds), jobs)))
    found = [
        Series(dataset.name, peer, case.name, case.slope, outcomes[:, row, column])
        for row, case in enumerate(cases)
        for column, peer in enumerate(PEERS)
    ]
    write_results(found, given.output)
    print((given.output / "results.csv").read_text())


if __name__ == "__main__":
    main()
