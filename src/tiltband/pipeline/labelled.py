"""A user's training file: which columns are what, and which rows can be used."""

from dataclasses import dataclass

import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.encoders import is_smiles
from tiltband.errors import TiltbandError
from tiltband.models.training import Indices
from tiltband.pipeline.inputs import Features, PredictionInput, SmilesInput, TableInput
from tiltband.pipeline.units import Units
from tiltband.tables import (
    FeatureSchema,
    LeftOut,
    Parsed,
    ReadOptions,
    Table,
    find_column,
    find_columns,
    find_smiles_column,
    read_labels,
    read_times,
)
from tiltband.workers import Advance


@dataclass(frozen=True)
class Columns:
    """The columns that the user named, each as typed."""

    target: str
    smiles: str | None = None
    features: str | None = None
    mean: str | None = None
    std: str | None = None
    members: str | None = None
    time: str | None = None

    def __post_init__(self) -> None:
        if (self.mean is None) != (self.std is None):
            raise TiltbandError(
                "--mean-column and --std-column go together. For predictions without a spread, "
                "give their column to --member-columns."
            )
        kinds = (self.smiles, self.features, self.mean, self.members)
        if sum(kind is not None for kind in kinds) > 1:
            raise TiltbandError(
                "Give only one of --smiles-column, --feature-columns, --mean-column and "
                "--member-columns."
            )


@dataclass(frozen=True)
class Labelled:
    """A table with its labels read and its inputs chosen, but not yet encoded."""

    table: Table
    inputs: SmilesInput | TableInput
    target_column: str
    labels: Parsed
    times: Parsed | None

    @classmethod
    def choose(
        cls,
        table: Table,
        columns: Columns,
        options: ReadOptions,
        units: Units,
        encoder: str | None = None,
        trust_remote_code: bool = False,
    ) -> "Labelled":
        target = find_column(table, columns.target)
        time = None if columns.time is None else find_column(table, columns.time)
        if time == target:
            raise TiltbandError("--time-column cannot be the target column.")
        reserved = [target] if time is None else [target, time]
        inputs: SmilesInput | TableInput | None = _stated_table_inputs(table, columns, reserved)
        if inputs is None:
            index = (
                find_smiles_column(table, is_smiles)
                if columns.smiles is None
                else find_column(table, columns.smiles)
            )
            if index is None:
                inputs = TableInput(FeatureSchema.learn(table, None, reserved))
            else:
                name = table.columns[index]
                # Where the header is repeated, only the position names the column.
                name = name if table.columns.count(name) == 1 else str(index + 1)
                inputs = SmilesInput(encoder or "descriptors", name, trust_remote_code)
        if encoder and not isinstance(inputs, SmilesInput):
            raise TiltbandError("--encoder needs a column of SMILES. Name it with --smiles-column.")
        times = None if time is None else read_times(table, time, options)
        return cls(table, inputs, table.columns[target], usable_labels(table, target, units), times)

    @property
    def warnings(self) -> list[str]:
        return self.labels.warnings + (self.times.warnings if self.times else [])

    @property
    def reasons(self) -> list[str]:
        """Why each row's label or time is unusable, or ""."""
        if self.times is None:
            return self.labels.reasons
        return first_reasons(self.labels.reasons, self.times.reasons)

    @property
    def smiles(self) -> list[str]:
        """Blank where the row is unusable anyway, so that no time goes into encoding it."""
        assert isinstance(self.inputs, SmilesInput)
        cells = self.table.column(self.inputs.locate(self.table, self.inputs.column))
        return ["" if why else cell for cell, why in zip(cells, self.reasons, strict=True)]

    def features(self, jobs: int, advance: Advance | None = None) -> Features:
        if isinstance(self.inputs, SmilesInput):
            return self.inputs.read(self.smiles, keys=True, jobs=jobs, advance=advance)
        return self.inputs.read_table(self.table)

    def usable(self, features: Features) -> tuple[Indices, LeftOut]:
        reasons = first_reasons(self.reasons, features.problems)
        left_out = LeftOut()
        left_out.add(self.table.lines, reasons)
        return np.flatnonzero([not why for why in reasons]), left_out


def usable_labels(table: Table, index: int, units: Units) -> Parsed:
    labels = read_labels(table, index)
    if units.log:
        for row in np.flatnonzero(labels.values <= 0):
            labels.reasons[row] = f"label not positive, so it has no log: {labels.values[row]:g}"
            labels.values[row] = np.nan
    return labels


def first_reasons(first: list[str], second: list[str]) -> list[str]:
    return [one or other for one, other in zip(first, second, strict=True)]


def spans_magnitudes(labels: Floats) -> bool:
    """Whether positive labels are so skewed that their logs would be far easier to model."""
    if len(labels) == 0 or labels.min() < 0 or np.mean(labels > 0) < 0.9:
        return False
    low, middle, high = np.quantile(labels[labels > 0], [0.01, 0.5, 0.99])
    return bool(high > 1000 * low and high > 10 * middle)


def _stated_table_inputs(table: Table, columns: Columns, reserved: list[int]) -> TableInput | None:
    if columns.features is not None:
        return TableInput(
            FeatureSchema.learn(table, find_columns(table, columns.features), reserved)
        )
    if columns.members is not None:
        chosen = [index for index in find_columns(table, columns.members) if index not in reserved]
    elif columns.mean is not None and columns.std is not None:
        chosen = [find_column(table, columns.mean), find_column(table, columns.std)]
    else:
        return None
    if not chosen or len({*chosen, *reserved}) < len(chosen) + len(reserved):
        raise TiltbandError("The label, its predictions and their spread need different columns.")
    schema = FeatureSchema([table.columns[index] for index in chosen])
    return PredictionInput(schema, has_spread=columns.members is None)
