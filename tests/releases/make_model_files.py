"""Write a small model file of each kind, with its batch and its predictions.

    python tests/releases/make_model_files.py

Run it once for each new format version. The folders of earlier versions must never change.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from tiltband import LabelShiftRegressor
from tiltband.model_file import FORMAT_VERSION
from tiltband.models import gaussian_process

sys.path.insert(0, str(Path(__file__).parents[1]))
from synthetic import molecules, numeric_table, shifted_rows

FOLDER = Path(__file__).with_name(f"format_{FORMAT_VERSION}")


def keep(name, model, batch):
    model.save(FOLDER / f"{name}.tiltband")
    points, bounds = model.predict_interval(batch)
    expected = batch.assign(point=points, lower=bounds[:, 0], upper=bounds[:, 1])
    expected.to_csv(FOLDER / f"{name}.csv", index=False)


def main():
    FOLDER.mkdir()
    smiles, y = molecules(50)
    batch = pd.DataFrame({"smiles": smiles[40:]})
    for name, estimator, encoder in (
        ("ridge_descriptors", "bayesian_ridge", "descriptors"),
        ("process_descriptors", "gaussian_process", "descriptors"),
        ("process_minimol", "gaussian_process", "descriptors+minimol"),
    ):
        keep(name, LabelShiftRegressor(estimator, encoder=encoder).fit(smiles[:40], y[:40]), batch)

    X, y = numeric_table(700)
    table = pd.DataFrame(X.round(3), columns=list("abcd")).assign(kind=["p", "q"] * 350)
    table.loc[::9, "d"] = np.nan
    train, labels, batch = table[:320], pd.Series(y[:320], name="y"), table[-10:]
    keep("process_table", LabelShiftRegressor().fit(train, labels), batch)
    options = {"log_target": True, "shift": -0.3, "label_range": (1e-6, 1e6)}
    model = LabelShiftRegressor("bayesian_ridge", **options)
    keep("ridge_log_forward", model.fit(train, 10**labels, time=np.arange(320)), batch)
    rows = 320 + shifted_rows(y[320:], -0.4)
    model = LabelShiftRegressor("bayesian_ridge", calibration="split").fit(train, labels)
    measured = np.where(np.arange(380) < 25, y[rows], np.nan)
    keep("ridge_adapted", model.adapt(table.iloc[rows], measured), batch)
    with warnings.catch_warnings(action="ignore"):
        model.set_params(shift=model.adapt(table.iloc[rows]).shift_.tilt, hedge=True)
        keep("ridge_stated_shift", model.adapt(table[320:]), batch)

    mean = (2 * np.sin(X[:, 0]) + X[:, 1]).round(3)
    for name, second in (("mean_std", 0.2 + 0.4 * (X[:, 2] > 0)), ("members", mean + X[:, 2] / 4)):
        columns = pd.DataFrame({"first": mean, "second": second.round(3)})
        keep(name, LabelShiftRegressor(name).fit(columns[:100], y[:100]), columns[-10:])
    gaussian_process.MOST_EXACT_ROWS, gaussian_process.LOW_RANK = 50, 30
    keep("process_low_rank", LabelShiftRegressor().fit(train[:100], labels[:100]), batch)


if __name__ == "__main__":
    main()
