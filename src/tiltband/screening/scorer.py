"""From a chunk of a user's table to the model's predictions, in whichever process."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

from tiltband.errors import TiltbandError, TiltbandWarning
from tiltband.model_file import Saved, read_model
from tiltband.pipeline.inputs import SmilesInput, TableInput
from tiltband.pipeline.trained import Predicted
from tiltband.tables import Table, find_columns

#: All that a worker needs of a chunk: its SMILES, or else the chunk itself.
Task = list[str] | Table


@dataclass(frozen=True)
class Scorer:
    """It travels as the model file's bytes, and opens them once where it arrives."""

    model_bytes: bytes
    model_name: str
    smiles_column: str | None = None
    feature_columns: str | None = None
    encoder: str | None = None
    trust_remote_code: bool = False

    @cached_property
    def saved(self) -> Saved:
        return read_model(
            self.model_bytes,
            name=self.model_name,
            encoder=self.encoder,
            trust_remote_code=self.trust_remote_code,
        )

    def unopened(self) -> "Scorer":
        return replace(self)

    def open_quietly(self) -> None:
        """For a worker, whose warnings about the file the main process has given already."""
        with warnings.catch_warnings(action="ignore", category=TiltbandWarning):
            self.saved  # noqa: B018

    def smiles_index(self, table: Table) -> int | None:
        """The column that the model reads structures from; None for a numeric model."""
        inputs = self.saved.trained.inputs
        if isinstance(inputs, SmilesInput):
            if self.feature_columns:
                raise TiltbandError("This model reads SMILES, so --feature-columns does not apply.")
            return inputs.locate(table, self.smiles_column)
        return None

    def task(self, table: Table, smiles_index: int | None) -> Task:
        if smiles_index is None:
            return replace(table, arrow=None, mol_blocks=None)
        return table.column(smiles_index)

    def __call__(self, task: Task) -> Predicted:
        trained = self.saved.trained
        if isinstance(task, list):
            return trained.predict(trained.inputs.read(task))
        assert isinstance(trained.inputs, TableInput)
        return trained.predict(self._renamed(trained.inputs, task).read_table(task))

    def _renamed(self, inputs: TableInput, table: Table) -> TableInput:
        if self.feature_columns is None:
            return inputs
        old = inputs.schema.columns
        new = [table.columns[index] for index in find_columns(table, self.feature_columns)]
        if len(new) != len(old):
            raise TiltbandError(
                f"The model has {len(old)} feature columns, but {len(new)} were named."
            )
        if set(new) == set(old) and inputs.named:
            return inputs
        renamed = dict(zip(old, new, strict=True))
        categories = {renamed[name]: values for name, values in inputs.schema.categories.items()}
        return replace(
            inputs, named=True, schema=replace(inputs.schema, columns=new, categories=categories)
        )
