"""A model with its inputs and its calibration rows: all that fitting produces."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tiltband.conformal.checks import Floats, one_of
from tiltband.conformal.gaussian import Gaussian
from tiltband.errors import TiltbandError
from tiltband.models import DEFAULT_MODEL, LEARNERS
from tiltband.models.holdout import CALIBRATIONS
from tiltband.models.training import Indices, Learner, Model, Training
from tiltband.pipeline.inputs import Features, Inputs, PredictionInput
from tiltband.pipeline.units import AS_GIVEN, Units

#: With fewer calibration rows than nine, a 90% interval is infinite.
FEWEST_ROWS, _FEWEST_DISTINCT = 10, 6
FAR_NOTE = "far from all training data"


@dataclass(frozen=True)
class Predicted:
    """The model's own view of some rows, on its own scale. Unusable rows have NaN."""

    mean: Floats
    std: Floats
    #: Why a row is unusable, or else any remarks on it.
    notes: list[str]

    def __len__(self) -> int:
        return len(self.mean)

    @cached_property
    def usable(self) -> Indices:
        return np.flatnonzero(~np.isnan(self.mean))

    @cached_property
    def gaussian(self) -> Gaussian:
        """Of the usable rows only."""
        return Gaussian(self.mean[self.usable], self.std[self.usable])

    @property
    def problems(self) -> list[str]:
        return [
            note * bad for note, bad in zip(self.notes, np.isnan(self.mean).tolist(), strict=True)
        ]

    def in_rows(self, values: Floats) -> Floats:
        """Values of the usable rows, put back in their places with NaN between."""
        if len(values) == len(self):
            return values
        placed = np.full((len(self), *values.shape[1:]), np.nan)
        placed[self.usable] = values
        return placed


@dataclass(frozen=True)
class Trained:
    inputs: Inputs
    model: Model
    #: The name of the scheme that gave the calibration rows.
    calibration: str
    #: Their predictions and labels, on the model's scale.
    means: Floats
    stds: Floats
    labels: Floats
    units: Units
    training_rows: int
    target_column: str | None

    def predict(self, features: Features) -> Predicted:
        rows = features.usable
        mean, std = np.full((2, len(features)), np.nan)
        notes = [a or b for a, b in zip(features.problems, features.notes, strict=True)]
        if len(rows):
            prediction = self.model.predict(features.take(rows))
            mean[rows], std[rows] = prediction.gaussian.mean, prediction.gaussian.std
            for row in rows[prediction.far]:
                notes[row] = join_notes(notes[row], FAR_NOTE)
        return Predicted(mean, std, notes)

    def calibrated_on(self, predicted: Predicted, labels: Floats) -> "Trained":
        """The same model, with these rows in place of its calibration rows."""
        rows = predicted.gaussian
        labels = self.units.labels_to_model(labels[predicted.usable])
        return replace(self, calibration="split", means=rows.mean, stds=rows.std, labels=labels)


def join_notes(first: str, second: str) -> str:
    return f"{first}; {second}" if first else second


@dataclass(frozen=True)
class Recipe:
    """How to fit."""

    learner: Learner
    calibration: str = "auto"
    units: Units = AS_GIVEN
    seed: int = 0
    #: The predictions come with their spread, so that every row can calibrate as it is.
    learns_nothing: bool = False

    def scheme(self, *, has_times: bool) -> str:
        """The calibration to use."""
        scheme = one_of(self.calibration, ["auto", *CALIBRATIONS], "calibration")
        if scheme == "forward" and not has_times:
            raise TiltbandError(
                "Forward calibration needs each row's time: give --time-column, "
                "or fit(X, y, time=...)."
            )
        if scheme == "auto":
            return "forward" if has_times else "leave_one_out"
        return scheme


def named_recipe(
    model: str, calibration: str = "auto", units: Units = AS_GIVEN, seed: int = 0
) -> Recipe:
    name = one_of(model, ["auto", *LEARNERS], "model")
    learner = LEARNERS[DEFAULT_MODEL if name == "auto" else name]
    return Recipe(learner, calibration, units, seed, learns_nothing=name == "mean_std")


def train(
    recipe: Recipe,
    inputs: Inputs,
    features: Features,
    rows: Indices,
    labels: Floats,
    times: Floats | None = None,
    target_column: str | None = None,
) -> Trained:
    """Fit and calibrate on `rows` of the features, labels and times."""
    scheme = recipe.scheme(has_times=times is not None)
    if recipe.units.log and isinstance(inputs, PredictionInput):
        raise TiltbandError(
            "--log-target cannot be applied to predictions made elsewhere. Give the labels on the "
            "scale of those predictions instead."
        )
    labels = recipe.units.labels_to_model(labels[rows])
    _require_enough(labels)
    groups = features.groups(rows)
    if groups.max() + 1 < _FEWEST_DISTINCT:
        raise TiltbandError(
            f"Fitting needs at least {_FEWEST_DISTINCT} different structures or rows, but these "
            f"{len(rows)} rows repeat only {groups.max() + 1}."
        )
    # In an order of their own, the rows give the same model however the file was sorted.
    order = np.lexsort([labels, groups])
    training = Training(
        features.take(rows[order]), labels[order], groups[order], inputs.blocks, recipe.seed
    )
    hold_out = CALIBRATIONS["leave_one_out" if recipe.learns_nothing else scheme]
    held = hold_out(recipe.learner, training, None if times is None else times[rows[order]])
    return Trained(
        inputs=inputs,
        model=held.model,
        calibration="split" if recipe.learns_nothing else scheme,
        means=held.gaussian.mean,
        stds=held.gaussian.std,
        labels=held.labels,
        units=recipe.units,
        training_rows=len(rows),
        target_column=target_column,
    )


def _require_enough(labels: Floats) -> None:
    if len(labels) < FEWEST_ROWS:
        raise TiltbandError(
            f"Fitting needs at least {FEWEST_ROWS} usable rows with a label, and about 100 for "
            f"useful intervals, but got {len(labels)} sample(s)."
        )
    if np.ptp(labels) == 0:
        raise TiltbandError(
            "The label is constant: every row has the same value. Fitting needs values that differ."
        )
