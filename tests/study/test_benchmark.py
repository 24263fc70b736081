import hashlib
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel
from synthetic import numeric_table

from tiltband import TiltbandError
from tiltband.models import LEARNERS
from tiltband.pipeline.inputs import python_inputs
from tiltband.study import public_sets
from tiltband.study.cases import NAMED_CASES, Case
from tiltband.study.dataset import Dataset
from tiltband.study.methods import METHODS
from tiltband.study.outcomes import COVERAGE, LENGTH, SLOPE, UNBOUNDED, Series, measure
from tiltband.study.protocol import Plan, run_trial
from tiltband.study.results import paired_p_value
from tiltband.study.trial import Trial

PUBLISHED = "unweighted,residual,source,lsa,lsa-gaussian-mean,oracle,lsa-auto"


def dataset_of(X, y):
    inputs = python_inputs(X, "auto", None, False)
    return Dataset.of("made", inputs, inputs.read(X), y)


@pytest.fixture
def own(examples):
    return ["benchmark", examples / "table.csv", "--target-column", "y", "--slopes", "0,-0.8"]


def test_results_figures_and_the_same_numbers_for_any_jobs(tiltband, own):
    flags = [*own, "--methods", PUBLISHED, "--seeds", 30]
    out = tiltband(*flags, "-o", "one", "--jobs", 1).out
    tiltband(*flags, "-o", "two", "--jobs", 2)
    text = Path("one/results.csv").read_text()
    assert text == Path("two/results.csv").read_text()
    assert text.startswith("dataset,method,slope,seeds,coverage,coverage_sd,length,length_sd\n")
    found = pd.read_csv("one/results.csv").set_index(["slope", "method"]).coverage
    assert found[0].between(0.88, 0.92).all()
    assert found[-0.8][["oracle", "lsa-auto"]].between(0.87, 0.93).all()
    assert f"{found[0, 'lsa']:.4f}" in out
    for name in ("coverage_and_length.png", "score_cdfs.png"):
        assert Path("one", name).read_bytes().startswith(b"\x89PNG")


def test_each_model_is_fitted_once_a_seed_and_a_run_resumes(tiltband, own, monkeypatch):
    seeds, fit = [], LEARNERS["bayesian_ridge"]

    def counted(training, **options):
        seeds.append(training.seed)
        if seeds == [0, 1, 2]:
            raise KeyboardInterrupt
        return fit(training, **options)

    monkeypatch.setitem(LEARNERS, "bayesian_ridge", counted)
    flags = [*own, "--methods", PUBLISHED, "--seeds", 4, "--jobs", 1]
    tiltband(*flags, "-o", "resumed", code=130)
    tiltband(*flags, "-o", "resumed")
    # The last fit is the one for the figure of the scores.
    assert seeds == [0, 1, 2, 2, 3, 0]
    tiltband(*flags, "-o", "whole")
    assert Path("resumed/results.csv").read_text() == Path("whole/results.csv").read_text()


def test_every_method_runs_on_every_case():
    trial = Trial(dataset_of(*numeric_table(300)), 0)
    plan = Plan(tuple(METHODS), (Case.tilted(-0.5), *map(Case, NAMED_CASES)))
    outcomes = run_trial(trial, plan)
    assert np.isfinite(outcomes).all() and np.median(outcomes[:, COVERAGE]) > 0.8
    assert [len(part) for part in (trial.train, trial.weight, trial.calibration, trial.test)] == [
        120,
        60,
        60,
        60,
    ]


@pytest.mark.parametrize("name", [name for name, m in METHODS.items() if "process" not in m.fit])
def test_no_test_label_and_no_true_slope_reaches_a_method(name):
    X, y = numeric_table(150)
    trial = Trial(dataset_of(X, y), 0)
    # Labels that are all moved alike are drawn alike, and the case's name seeds the draw.
    moved = Trial(dataset_of(X, y + 9 * np.isin(np.arange(150), trial.test)), 0)
    plan = Plan((name,), (Case.tilted(-0.5),))
    (plain,), (other,) = run_trial(trial, plan), run_trial(moved, plan)
    assert other[[LENGTH, SLOPE]] == pytest.approx(plain[[LENGTH, SLOPE]])
    assert other[COVERAGE] < 0.5 < plain[COVERAGE]
    assert (plain[SLOPE] == -0.5) == METHODS[name].is_oracle


def test_rows_in_time_order(tiltband, examples):
    table = pd.read_csv(examples / "table.csv")
    # The noise grows with time, which calibration on random rows cannot see.
    drift = np.random.default_rng(0).normal(size=600) * np.linspace(0, 3, 600)
    table.assign(y=table.y + drift, t=range(600)).to_csv("in.csv", index=False)
    methods = "bayesian-ridge-random,bayesian-ridge,bayesian-ridge-measured-50"
    tiltband(
        "benchmark",
        "in.csv",
        "--target-column",
        "y",
        "--time-column",
        "t",
        "--methods",
        methods,
        "--jobs",
        1,
    )
    found = pd.read_csv("runs/details.csv").groupby("method").coverage.mean()[methods.split(",")]
    assert found.is_monotonic_increasing and 0.88 < found.iloc[-1] < 0.93


def test_an_infinite_bound_is_counted_and_cut_at_the_labels_range():
    found = measure(
        np.array([[-np.inf, 1.0], [0.0, 1.0]]), np.array([-9.0, 0.5]), np.array([-2.0, 3.0])
    )
    assert found[[COVERAGE, LENGTH, UNBOUNDED]].tolist() == [0.5, 2.0, 0.5]


def test_the_paired_t_test_is_scipys():
    a, b = np.random.default_rng(0).normal(size=(2, 12, 2))
    found = paired_p_value(Series("", "", "", 0, a), Series("", "", "", 0, b))
    assert found == pytest.approx(ttest_rel(a[:, LENGTH], b[:, LENGTH]).pvalue)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--methods", "best"], "Unknown method"),
        (["--cases", "odd"], "Unknown case"),
        (["--slopes", "steep"], "numbers only"),
        (["--confidence", "9"], "between 0 and 1"),
    ],
)
def test_a_mistake_names_its_cause(tiltband, own, flags, cause):
    assert cause in tiltband(*own, *flags, code=2).err


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


def test_downloads_are_checked_and_a_failure_says_what_to_put_where(tmp_path, monkeypatch):
    content = b"smiles,y\nCCO,1\n"
    (tmp_path / "owner/v1").mkdir(parents=True)
    (tmp_path / "owner/v1/a.csv").write_bytes(content)
    good = public_sets.PublicSet(
        "a.csv", "y", "owner", "v1/a.csv", hashlib.sha256(content).hexdigest()
    )
    monkeypatch.setenv("TILTBAND_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=tmp_path)) as server:
        monkeypatch.setattr(public_sets, "DOWNLOAD_ROOT", f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            with pytest.raises(TiltbandError, match="checksum differs"):
                replace(good, sha256="0" * 64).fetch()
            assert not list((tmp_path / "data").iterdir())
            with pytest.raises(TiltbandError, match=r"owner/v2/a.csv and save it as .*data.a\.csv"):
                replace(good, commit_and_path="v2/a.csv").fetch()
            assert good.fetch().read_bytes() == content
        finally:
            server.shutdown()
    assert good.fetch() == tmp_path / "data" / "a.csv"
    good.fetch().write_text("my own")
    with pytest.raises(TiltbandError, match="not the published file"):
        good.fetch()


def test_the_real_sets_match_their_checksums(shared, monkeypatch):
    monkeypatch.setenv("TILTBAND_DATA", str(shared / "data"))
    for known in public_sets.PUBLIC_SETS.values():
        assert (shared / "data" / known.file).exists() and known.fetch().name == known.file
