import re
from pathlib import Path


def test_the_demo_leaves_its_files_and_shows_the_gain(tiltband):
    out = tiltband("demo", "-o", "shown", "--splits", "2").out
    coverage = {name: float(value) for name, value in re.findall(r"(?m)^(\w+) +(0\.\d+) ", out)}
    assert coverage["unadjusted"] + 0.015 < coverage["adjusted"] < 0.95
    names = {path.name.removeprefix("demo_") for path in Path("shown").iterdir()}
    assert names == {
        "training.csv",
        "batch.csv",
        "model.tiltband",
        "predictions.csv",
        "report.html",
    }
