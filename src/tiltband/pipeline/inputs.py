"""The kinds of input that a model takes, each read from Python values or from a user's table."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from tiltband.encoders import Encoder, is_smiles, make_encoder
from tiltband.errors import TiltbandError
from tiltband.features import Block
from tiltband.models import FROM_PREDICTIONS
from tiltband.models.groups import group_identical_rows, number_groups
from tiltband.models.training import Indices, take_rows
from tiltband.pipeline import frames
from tiltband.tables import FeatureSchema, Table, find_column, read_numbers
from tiltband.tables.columns import find_smiles_column, has_column
from tiltband.workers import Advance, parallel_map

# Below the second figure, starting other processes takes longer than it saves.
_SMILES_A_TASK, _FEWEST_TO_SPREAD = 256, 2000


@dataclass(frozen=True)
class Features:
    """A row for each input row. `problems` says why a row is unusable, and is "" elsewhere."""

    values: Any
    problems: list[str]
    notes: list[str]
    #: Rows with the same key are one structure. Empty unless the rows are molecules to fit on.
    keys: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.problems)

    @classmethod
    def all_usable(cls, values: Any, count: int) -> "Features":
        return cls(values, [""] * count, [""] * count)

    @cached_property
    def usable(self) -> Indices:
        return np.flatnonzero([not problem for problem in self.problems])

    def take(self, rows: Indices) -> Any:
        """The values of some rows, uncopied if that is all of them in order."""
        is_whole = len(rows) == len(self) and (np.diff(rows) > 0).all()
        return self.values if is_whole else take_rows(self.values, rows)

    def groups(self, rows: Indices) -> Indices:
        """A number for each of these rows that its replicates share."""
        if self.keys:
            return number_groups([self.keys[row] for row in rows])
        return group_identical_rows(frames.comparable_rows(self.take(rows)))


@dataclass(frozen=True)
class SmilesInput:
    """Structures, in the column that the training file had them in or wherever they are found."""

    spec: str
    column: str | None = None
    trust_remote_code: bool = field(default=False, metadata={"saved": False})

    @cached_property
    def encoder(self) -> Encoder:
        return make_encoder(self.spec, trust_remote_code=self.trust_remote_code)

    @property
    def blocks(self) -> tuple[Block, ...]:
        return self.encoder.blocks

    def read(
        self, X: Any, *, keys: bool = False, jobs: int = 1, advance: Advance | None = None
    ) -> Features:
        smiles = frames.smiles_list(X, self.column)
        starts = range(0, len(smiles), _SMILES_A_TASK)
        tasks = (smiles[start : start + _SMILES_A_TASK] for start in starts)
        jobs = jobs if len(smiles) >= _FEWEST_TO_SPREAD else 1
        values = np.empty((len(smiles), sum(block.width for block in self.blocks)), np.float32)
        features = Features(values, [], [])
        for part in parallel_map(partial(self.encoder.encode, keys=keys), tasks, jobs):
            values[len(features) : len(features) + len(part.features)] = part.features
            features.problems.extend(part.problems)
            features.notes.extend(part.notes)
            features.keys.extend(part.keys)
            if advance:
                advance(len(part.features))
        return features

    def locate(self, table: Table, stated: str | None = None) -> int:
        """The index of the table's column of structures."""
        if stated is not None:
            return find_column(table, stated)
        # In a file without a header the names are positions, which say nothing of another file.
        if self.column and not self.column.isdecimal() and has_column(table, self.column):
            return find_column(table, self.column)
        index = find_smiles_column(table, is_smiles)
        if index is None:
            raise TiltbandError(
                f"The model needs SMILES, but no column of {table.source} seems to hold any. Its "
                f"columns are {', '.join(table.columns[:60])}. Name one with --smiles-column."
            )
        return index


@dataclass(frozen=True)
class TableInput:
    """Numbers and categories, matched by name where the rows come with names."""

    schema: FeatureSchema
    #: False when the model was fitted on an array, whose columns have only positions.
    named: bool = True

    @property
    def blocks(self) -> tuple[Block, ...]:
        return (Block("table", self.schema.width),)

    def read(self, X: Any) -> Features:
        matrix, notes = frames.feature_matrix(X, self.schema, by_name=self.named)
        empty = np.asarray(np.isnan(matrix).all(axis=1))
        return Features(matrix, ["no usable feature values" * gap for gap in empty.tolist()], notes)

    def read_table(self, table: Table) -> Features:
        if not self.named:
            raise TiltbandError(
                "This model was fitted on an array without column names, so a file's columns "
                "cannot be matched to it. Name them in order with --feature-columns."
            )
        return Features(*self.schema.transform(table))


@dataclass(frozen=True)
class PredictionInput(TableInput):
    """Another model's predictions, in which a gap or a spread of zero cannot be filled in."""

    has_spread: bool = False

    def read(self, X: Any) -> Features:
        matrix = super().read(X).values
        return self._checked(matrix, ["" for _ in matrix])

    def read_table(self, table: Table) -> Features:
        matrix = super().read_table(table).values
        reasons = [""] * len(table)
        for name in self.schema.columns:
            found = read_numbers(table, find_column(table, name)).reasons
            reasons = [
                old or (new and f"no prediction: {new} in {name!r}")
                for old, new in zip(reasons, found, strict=True)
            ]
        return self._checked(matrix, reasons)

    def _checked(self, matrix: np.ndarray, problems: list[str]) -> Features:
        for row in np.flatnonzero(np.isnan(matrix).any(axis=1)):
            problems[row] = problems[row] or "no prediction"
        if self.has_spread:
            for row in np.flatnonzero(matrix[:, -1] <= 0):
                problems[row] = f"standard deviation not positive: {matrix[row, -1]:g}"
        return Features(matrix, problems, [""] * len(problems))


@dataclass(frozen=True)
class RawInput:
    """Whatever the user's own estimator takes, passed to it as it is."""

    blocks: tuple[Block, ...] = ()

    def read(self, X: Any) -> Features:
        values = frames.indexable(X)
        return Features.all_usable(values, frames.row_count(values))


Inputs = SmilesInput | TableInput | RawInput


def python_inputs(
    X: Any, model: str | None, encoder: str | None, trust_remote_code: bool
) -> Inputs:
    """The inputs for a built-in model, or with None for the user's own estimator."""
    name = model and model.replace("-", "_")
    if encoder is not None:
        if name in FROM_PREDICTIONS:
            raise TiltbandError(f"With {model!r}, X holds predictions, so it takes no encoder.")
        return SmilesInput(encoder, trust_remote_code=trust_remote_code)
    if name is None:
        return RawInput()
    schema, named = frames.learn_schema(X), frames.has_names(X)
    if name in FROM_PREDICTIONS:
        return PredictionInput(schema, named, has_spread=name == "mean_std")
    return TableInput(schema, named)
