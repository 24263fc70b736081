"""What programs may rely on for good. Add to these lists; never take from them or reorder them."""

import dataclasses
import inspect
import json
from pathlib import Path

import pytest
from typer.main import get_command

import tiltband as package
from tiltband.cli import app
from tiltband.report import plots
from tiltband.study.methods import METHODS
from tiltband.study.time_order import TIME_METHODS

PINNED = json.loads(Path(__file__).with_name("public_names.json").read_text())


def find(name):
    found = plots if name.startswith("plot_") else package
    for part in name.split("."):
        found = getattr(found, part)
    return found


def test_the_exported_names():
    assert sorted([*package.__all__, *plots.__all__]) == PINNED["exported"]


@pytest.mark.parametrize(("name", "pinned"), PINNED["signatures"].items())
def test_signatures(name, pinned):
    parameters = inspect.signature(find(name)).parameters.values()
    found = [str(p.replace(annotation=p.empty)) for p in parameters if p.name != "self"]
    assert found[: len(pinned)] == pinned
    assert all("=" in added for added in found[len(pinned) :])


@pytest.mark.parametrize(("command", "pinned"), PINNED["flags"].items())
def test_flags(command, pinned):
    parameters = get_command(app).commands[command].params
    assert {flag for p in parameters for flag in (*p.opts, *p.secondary_opts)} >= set(pinned)


def test_records_and_benchmark_methods(examples):
    model = package.load(examples / "table.tiltband")
    assert set(dataclasses.asdict(model.shift_)) >= set(PINNED["shift_"])
    assert all(hasattr(model, name) for name in PINNED["regressor attributes"])
    assert all(hasattr(model.calibrator_, name) for name in PINNED["calibrator attributes"])
    assert {*METHODS, *TIME_METHODS} >= set(PINNED["benchmark methods"])


def test_the_keys_of_evaluates_json(tiltband, examples):
    files = examples / "table.tiltband", examples / "table_batch.csv"
    assert set(json.loads(tiltband("evaluate", *files, "--json").out)) >= set(PINNED["evaluate"])
