"""The ways in which a batch is drawn from the test rows."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from tiltband.conformal.checks import Floats
from tiltband.conformal.tilt import Tilt
from tiltband.models.training import Indices

#: Log ratios of the standardised label. On AqSolDB they are a window of width 1 about −4,
#: the labels below −5, and 0.08·min((y + 3)², 36).
_SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "window": lambda z: -(((z + 0.469) / 0.422) ** 2) / 2,
    "threshold": lambda z: np.where(z < -0.891, 0.0, -1e3),
    "two-tail": lambda z: 0.449 * np.minimum((z + 0.046) ** 2, 6.42),
}
_SMALL_BATCHES = {"batch-1": 1, "batch-5": 5, "batch-20": 20}
_BATCHES_A_SEED = 20
#: The share of the test rows, or with a number above 1 the count, with the lowest predictions.
_PICKED = {"predicted": 0.2, "predicted-half": 0.5, "predicted-50": 50}
NAMED_CASES = (*_SHAPES, *_PICKED, *_SMALL_BATCHES)


@dataclass(frozen=True)
class Case:
    """A straight tilt has a `slope`, in the label's units. The others have only a name."""

    name: str
    slope: float | None = None

    @classmethod
    def tilted(cls, slope: float, scale: float = 1.0) -> "Case":
        """A slope for each `scale` of the label."""
        return cls(f"{slope + 0.0:g}", slope / scale)

    @property
    def true_tilt(self) -> Tilt | None:
        if self.slope is not None:
            return Tilt(self.slope)
        return Tilt() if self.name in _SMALL_BATCHES else None

    def draw(self, labels: Floats, population: Floats, means: Floats, seed: int) -> list[Indices]:
        """Batches, as positions among the test rows. Only picking looks at the `means`."""
        rng = np.random.default_rng([seed, zlib.crc32(self.name.encode())])
        if self.name in _SMALL_BATCHES:
            return list(
                rng.integers(len(labels), size=(_BATCHES_A_SEED, _SMALL_BATCHES[self.name]))
            )
        if amount := _PICKED.get(self.name):
            return [np.argsort(means)[: int(amount if amount > 1 else amount * len(means))]]
        if self.slope == 0:
            return [np.arange(len(labels))]
        if self.slope is None:
            log_ratio = _SHAPES[self.name]((labels - population.mean()) / population.std())
        else:
            log_ratio = self.slope * labels
        return [rng.choice(len(labels), len(labels), p=softmax(log_ratio))]
