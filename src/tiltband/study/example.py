"""The demo's data and its small study: ChEMBL assay 2321810, which RDKit's wheel ships."""

import csv
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from tiltband.atomic import atomic_path
from tiltband.conformal.checks import Floats
from tiltband.errors import TiltbandError, TiltbandWarning
from tiltband.models.training import Indices
from tiltband.pipeline.inputs import SmilesInput
from tiltband.study.cases import Case
from tiltband.study.dataset import Dataset
from tiltband.study.methods import METHODS
from tiltband.study.outcomes import COVERAGE, LENGTH, measure
from tiltband.study.trial import Trial
from tiltband.workers import Advance, parallel_map

LABEL, DRAWS = "pActivity", 25
_SLOPE_PER_SD = -1.0
_COMPARED = {"unadjusted": "default-unadjusted", "adjusted": "default"}


@dataclass(frozen=True)
class Compounds:
    names: list[str]
    smiles: list[str]
    dataset: Dataset


def load_compounds() -> Compounds:
    from rdkit import RDConfig

    folder = Path(RDConfig.RDContribDir, "FreeWilson", "data")
    if not folder.is_dir():
        raise TiltbandError(f"The demo needs {folder}, which RDKit's wheel from PyPI ships.")
    lines = (folder / "CHEMBL2321810.smi").read_text().splitlines()
    structures = {name: smiles for smiles, name in map(str.split, lines)}
    _, *rows = csv.reader((folder / "CHEMBL2321810_act.csv").read_text().splitlines())
    names, labels = [row[0] for row in rows], np.array([float(row[1]) for row in rows])
    smiles, inputs = [structures[name] for name in names], SmilesInput("descriptors")
    return Compounds(
        names, smiles, Dataset.of("demo", inputs, inputs.read(smiles, keys=True), labels)
    )


def write_files(compounds: Compounds, folder: Path) -> tuple[Path, Path]:
    """A training file and one shifted batch. The batch keeps its labels, for `evaluate`."""
    trial = Trial(compounds.dataset, 0)
    paths = folder / "demo_training.csv", folder / "demo_batch.csv"
    for path, rows in zip(paths, (trial.source, trial.test[_draw(trial, 0)]), strict=True):
        with atomic_path(path) as temporary, temporary.open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(["name", "smiles", LABEL])
            labels = compounds.dataset.labels
            writer.writerows([compounds.names[r], compounds.smiles[r], labels[r]] for r in rows)
    return paths


def compare(dataset: Dataset, splits: int, jobs: int, advance: Advance) -> dict[str, Floats]:
    """Mean coverage and length, without the adjustment and with it."""
    results = []
    for result in parallel_map(partial(_one_split, dataset), range(splits), min(jobs, splits)):
        results.append(result)
        advance(1)
    return dict(zip(_COMPARED, np.mean(results, axis=0)[:, [COVERAGE, LENGTH]], strict=True))


def _draw(trial: Trial, number: int) -> Indices:
    labels = trial.dataset.labels
    case = Case.tilted(_SLOPE_PER_SD, float(labels.std()))
    return case.draw(labels[trial.test], labels, np.empty(0), trial.seed * DRAWS + number)[0]


def _one_split(dataset: Dataset, seed: int) -> Floats:
    trial, outcomes = Trial(dataset, seed), []
    for name in _COMPARED.values():
        calibrator, rows = METHODS[name].calibrator(trial), trial.predictions(METHODS[name].fit)
        draws = []
        for picked in (_draw(trial, number) for number in range(DRAWS)):
            with warnings.catch_warnings(action="ignore", category=TiltbandWarning):
                bounds = calibrator.adapt(rows.test[picked]).interval(rows.test[picked])
            draws.append(measure(bounds, dataset.labels[trial.test[picked]], rows.source_labels))
        outcomes.append(np.mean(draws, axis=0))
    return np.array(outcomes)
