"""The user's units, and the scale on which the model works."""

from dataclasses import dataclass

import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.errors import TiltbandError


@dataclass(frozen=True)
class Units:
    """With `log`, the model and the shift work on log10 of the label."""

    log: bool = False

    def to_model(self, values: Floats) -> Floats:
        """On the log scale, zero and below lie at minus infinity."""
        if not self.log:
            return values
        with np.errstate(divide="ignore"):
            return np.log10(np.maximum(values, 0))

    def labels_to_model(self, labels: Floats) -> Floats:
        if self.log and (labels <= 0).any():
            raise TiltbandError(
                f"A log target needs positive labels, but {(labels <= 0).sum()} are zero or less."
            )
        return self.to_model(labels)

    def to_user(self, values: Floats) -> Floats:
        if not self.log:
            return values
        with np.errstate(over="ignore"):
            return 10.0**values


AS_GIVEN = Units()
