import errno
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tiltband import LabelShiftRegressor
from tiltband.encoders import encoder
from tiltband.pipeline.trained import Predicted
from tiltband.screening.answers import Answers, Tally
from tiltband.screening.spool import Spool


@pytest.fixture
def files(examples):
    return examples / "molecules.tiltband", examples / "molecules_batch.csv"


@pytest.fixture
def parsed(monkeypatch):
    """Every SMILES that the encoder is given."""
    seen, parse = [], encoder.parse_smiles
    monkeypatch.setattr(encoder, "parse_smiles", lambda text: seen.append(text) or parse(text))
    return seen


def interrupt_at(monkeypatch, rows, error):
    append = Spool.append

    def failing(self, predicted):
        if self.rows >= rows:
            raise error
        append(self, predicted)

    monkeypatch.setattr(Spool, "append", failing)


@pytest.mark.parametrize("kind", ["molecules", "table"])
def test_chunk_size_jobs_and_order_change_nothing(tiltband, examples, kind):
    model, batch = examples / f"{kind}.tiltband", examples / f"{kind}_batch.csv"
    tiltband("predict", model, batch, "-o", "whole.csv", "--jobs", 1)
    for flags in (["--chunk-rows", 37, "--jobs", 1], ["--chunk-rows", 64, "--jobs", 2]):
        tiltband("predict", model, batch, "-o", "chunked.csv", *flags)
        assert Path("chunked.csv").read_text() == Path("whole.csv").read_text()
    whole = pd.read_csv("whole.csv")
    ordered = whole.sort_values(whole.columns[-4], kind="stable")
    ordered.iloc[:, :-4].to_csv("sorted.csv", index=False)
    tiltband("predict", model, "sorted.csv", "-o", "out.csv", "--chunk-rows", 50, "--jobs", 1)
    pd.testing.assert_frame_equal(pd.read_csv("out.csv"), ordered.reset_index(drop=True))


def test_no_molecule_is_encoded_twice(tiltband, files, parsed):
    tiltband("predict", *files, "-o", "out.csv", "--jobs", 1, "--report", "page.html")
    batch = pd.read_csv(files[1]).smiles.tolist()
    assert [text for text in parsed if text not in encoder.PROBE_SMILES] == batch


def test_memory_does_not_grow_with_the_rows(tiltband):
    frame = pd.DataFrame({"m": np.random.default_rng(0).normal(size=160_000).round(3), "s": 1})
    LabelShiftRegressor("mean_std").fit(frame[:500], frame.m[:500] + frame.m[500:1000].values).save(
        "m"
    )
    peaks = []
    for rows in (40_000, 40_000, 160_000):
        frame[:rows].to_csv("in.csv", index=False)
        tracemalloc.start()
        tiltband("predict", "m", "in.csv", "-o", "out.csv", "--jobs", 1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.15 * peaks[1]


@pytest.mark.parametrize(
    ("error", "code"), [(KeyboardInterrupt(), 130), (OSError(errno.ENOSPC, "No space left"), 2)]
)
def test_an_interrupted_run_leaves_no_output_and_resumes(tiltband, files, parsed, error, code):
    flags = ["-o", "out.csv", "--jobs", 1, "--chunk-rows"]
    with pytest.MonkeyPatch.context() as patch:
        interrupt_at(patch, 200, error)
        tiltband("predict", *files, *flags, 100, code=code)
    assert [path.name for path in Path().iterdir()] == ["out.csv.resume"]
    parsed.clear()
    assert "after 200 finished rows" in tiltband("predict", *files, *flags, 70).err
    assert len([text for text in parsed if text not in encoder.PROBE_SMILES]) == 100
    tiltband("predict", *files, "-o", "whole.csv")
    assert Path("out.csv").read_text() == Path("whole.csv").read_text()
    assert not Path("out.csv.resume").exists()


def test_a_full_disk_while_writing_keeps_the_old_output(tiltband, files, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("out.csv").write_text("old")
    monkeypatch.setattr(Tally, "add", full)
    assert "No space left" in tiltband("predict", *files, "-o", "out.csv", code=2).err
    assert Path("out.csv").read_text() == "old" and not list(Path().glob(".*"))


@pytest.mark.parametrize("changed", ["model", "input", "options"])
def test_a_changed_run_does_not_resume(tiltband, files, changed):
    Path("m").write_bytes(files[0].read_bytes())
    Path("in.csv").write_bytes(files[1].read_bytes())
    command = ["predict", "m", "in.csv", "-o", "out.csv", "--jobs", 1, "--chunk-rows", 100]
    with pytest.MonkeyPatch.context() as patch:
        interrupt_at(patch, 100, KeyboardInterrupt())
        tiltband(*command, code=130)
    if changed == "model":
        tiltband("fit", "in.csv", "--target-column", "logS", "--model", "bayesian-ridge", "-o", "m")
    if changed == "input":
        Path("in.csv").write_text(files[1].read_text().replace("Br", "Cl"))
    command += ["--confidence", "0.8"] * (changed == "options")
    assert f"the {changed} changed" in tiltband(*command, code=2).err
    assert Path("out.csv.resume/values.bin").stat().st_size == 1600
    assert "Resuming" not in tiltband(*command, "--restart").err


@given(st.integers(0, 80), st.integers(0, 30))
def test_a_spool_cut_anywhere_keeps_only_whole_rows(tmp_path_factory, value_bytes, note_bytes):
    folder, notes = tmp_path_factory.mktemp("spool"), ["", "a\nb", "", "é", ""]
    Spool(folder).append(Predicted(np.arange(5.0), np.ones(5), notes))
    for name, size in (("values.bin", value_bytes), ("notes.jsonl", note_bytes)):
        (folder / name).write_bytes((folder / name).read_bytes()[:size])
    spool = Spool(folder)
    done = spool.rows
    spool.append(Predicted(np.arange(5.0)[done:], np.ones(5 - done), notes[done:]))
    with spool.reader() as read:
        found = read(9)
    assert found.mean.tolist() == [0, 1, 2, 3, 4] and found.notes == notes


@given(st.lists(st.floats(0, 1e12) | st.just(np.inf), min_size=1, max_size=30))
def test_the_running_median_is_the_median(lengths):
    tally = Tally()
    for length in lengths:
        tally.add(Answers(np.zeros(1), np.array([[[0.0], [length]]]), None, [""]))
    assert tally.median_length == pytest.approx(np.median(lengths), rel=1e-4)
