import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# Tests need no network, and the encoders' libraries must not try to reach one.
os.environ["HF_HUB_OFFLINE"] = "1"


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """Tests run side by side, and small matrices gain nothing from threads."""
    import scipy.linalg  # noqa: F401

    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of real data beside the checkout. Tests that use it skip without it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the real data sets are not here")
    return folder


@dataclass
class Result:
    code: int
    out: str
    err: str


@pytest.fixture
def tiltband(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder, and check its exit code."""
    from tiltband.cli import run

    monkeypatch.chdir(tmp_path)

    def call(*arguments, code=0):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            run([str(argument) for argument in arguments])
        result = Result(stop.value.code, *capsys.readouterr())
        assert result.code == code, result.err
        return result

    return call


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    """Generated training and batch files of both kinds, each with a model fitted to it."""
    from synthetic import molecules, numeric_table, shifted_rows

    from tiltband import LabelShiftRegressor

    folder = tmp_path_factory.mktemp("examples")
    smiles, y = molecules(700)
    frame = pd.DataFrame({"name": [f"M-{row}" for row in range(700)], "smiles": smiles, "logS": y})
    X, y = numeric_table(4000)
    table = pd.DataFrame(X, columns=["a", "b", "c", "d"]).assign(y=y)
    for name, rows, cut, options in (
        ("molecules", frame, 400, {"estimator": "bayesian_ridge", "encoder": "descriptors"}),
        ("table", table, 600, {}),
    ):
        label, train, rest = rows.columns[-1], rows[:cut], rows[cut:]
        train.to_csv(folder / f"{name}.csv", index=False)
        batch = rest.iloc[shifted_rows(rest[label], -0.5)]
        batch.to_csv(folder / f"{name}_batch.csv", index=False)
        model = LabelShiftRegressor(**options).fit(train.drop(columns=label), train[label])
        model.save(folder / f"{name}.tiltband")
    return folder
