"""Labelled rows, encoded once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import joblib
import numpy as np

from tiltband.atomic import atomic_path
from tiltband.conformal.checks import Floats
from tiltband.encoders import PROBE_SMILES
from tiltband.errors import TiltbandError
from tiltband.models.training import Indices, Training
from tiltband.pipeline.inputs import Features, Inputs, SmilesInput
from tiltband.pipeline.labelled import Labelled
from tiltband.pipeline.trained import Trained, named_recipe, train
from tiltband.tables import LeftOut
from tiltband.version import __version__
from tiltband.workers import Advance

Arrays = dict[str, np.ndarray]
# A fifth of the rows calibrate, and that must be enough for a 90% interval.
_FEWEST_ROWS = 60


def cached(path: Path, compute: Callable[[], Arrays]) -> Arrays:
    """Arrays from a file that an earlier run finished, or else computed and kept there."""
    if path.exists():
        with np.load(path) as saved:
            return dict(saved)
    arrays = compute()
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)  # type: ignore[arg-type]
    return arrays


@dataclass(frozen=True)
class Dataset:
    """Usable rows only. `fingerprint` changes with anything that could change a result."""

    name: str
    inputs: Inputs
    features: Features
    labels: Floats
    times: Floats | None
    groups: Indices
    fingerprint: str

    @classmethod
    def of(
        cls,
        name: str,
        inputs: Inputs,
        features: Features,
        labels: Floats,
        times: Floats | None = None,
    ) -> "Dataset":
        groups = features.groups(np.arange(len(labels)))
        fingerprint = joblib.hash([__version__, features.values, labels, times, groups])
        return cls(name, inputs, features, labels, times, groups, fingerprint)

    @cached_property
    def all_rows(self) -> Training:
        return Training(self.features.values, self.labels, self.groups, self.inputs.blocks)

    def training(self, rows: Indices, seed: int) -> Training:
        return replace(self.all_rows[rows], seed=seed)

    def train(self, model: str, rows: Indices, seed: int, *, in_time: bool = False) -> Trained:
        """What `tiltband fit` does with these rows."""
        times = self.times if in_time else None
        recipe = named_recipe(model, seed=seed)
        return train(recipe, self.inputs, self.features, rows, self.labels, times)


def encode_once(
    labelled: Labelled, cache: Path, jobs: int, advance: Advance | None = None
) -> Features:
    """Features of every row, with a label or not, so that other labels can share them."""
    inputs, table = labelled.inputs, labelled.table
    if not isinstance(inputs, SmilesInput):
        return labelled.features(jobs)
    smiles = table.column(inputs.locate(table, inputs.column))

    def encode() -> Arrays:
        found = inputs.read(smiles, keys=True, jobs=jobs, advance=advance)
        return {
            "values": found.values,
            "problems": np.array(found.problems),
            "keys": np.array(found.keys),
        }

    # The probes tell apart checkpoints that were saved to one folder.
    probes = inputs.encoder.encode(PROBE_SMILES).features.round(3)
    key = joblib.hash(["\n".join(smiles), inputs.encoder.versions, probes])
    saved = cached(cache / f"features-{key}.npz", encode)
    return Features(
        saved["values"], saved["problems"].tolist(), [""] * len(smiles), saved["keys"].tolist()
    )


def usable_rows(
    name: str, labelled: Labelled, features: Features, scale: Callable[[Floats], Floats]
) -> tuple[Dataset, LeftOut]:
    rows, left_out = labelled.usable(features)
    labels = scale(labelled.labels.values[rows])
    if len(rows) < _FEWEST_ROWS or np.ptp(labels) == 0:
        raise TiltbandError(
            f"A benchmark needs at least {_FEWEST_ROWS} usable rows whose labels differ, but "
            f"{name} has {len(rows)} rows and {len(set(labels))} different labels."
        )
    keys = [features.keys[row] for row in rows] if features.keys else []
    kept = replace(Features.all_usable(features.take(rows), len(rows)), keys=keys)
    times = labelled.times.values[rows] if labelled.times else None
    return Dataset.of(name, labelled.inputs, kept, labels, times), left_out
