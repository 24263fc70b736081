"""What every model is given, and what it gives back."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from tiltband.conformal.checks import Floats
from tiltband.conformal.gaussian import Gaussian
from tiltband.features import Block

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Training:
    """Labelled rows. Those with the same number in `groups` are replicates, and stay together."""

    #: An array, or the user's own frame when it goes to the user's own estimator.
    features: Any
    labels: Floats
    groups: Indices
    blocks: tuple[Block, ...]
    seed: int = 0

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, rows: Indices) -> "Training":
        features = take_rows(self.features, rows)
        return replace(self, features=features, labels=self.labels[rows], groups=self.groups[rows])


@dataclass(frozen=True)
class Prediction:
    """A mean and a spread for each row, and which rows lie far from all training data."""

    gaussian: Gaussian
    far: NDArray[np.bool_]


class Model(Protocol):
    def predict(self, features: Any) -> Prediction: ...


@dataclass(frozen=True)
class Fitted:
    """A model, and for each training row what it would have said without that row's group."""

    model: Model
    left_out: Gaussian | None = None


class Learner(Protocol):
    def __call__(self, training: Training, *, leave_out: bool) -> Fitted:
        """Fit a model. With `leave_out`, `Fitted.left_out` must be filled in."""


def take_rows(features: Any, rows: Indices) -> Any:
    """Rows by position, from an array, a sparse matrix, a list, or a pandas or Polars frame."""
    if isinstance(features, list):
        return [features[row] for row in rows]
    return features.iloc[rows] if hasattr(features, "iloc") else features[rows]


def label_scale(labels: Floats) -> float:
    """The labels' standard deviation, or 1 if they have none."""
    return float(labels.std()) or 1.0
