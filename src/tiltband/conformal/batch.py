"""The predicted means of a target batch, read in blocks so that they need not fit in memory."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tiltband.conformal.checks import Floats

BLOCK_ROWS = 32_768


@dataclass(frozen=True)
class Batch:
    """`blocks` starts a new pass over all `size` predicted means each time that it is called."""

    size: int
    blocks: Callable[[], Iterable[Floats]]

    @classmethod
    def of(cls, means: Floats) -> "Batch":
        starts = range(0, len(means), BLOCK_ROWS)
        return cls(len(means), lambda: (means[start : start + BLOCK_ROWS] for start in starts))

    def average(self, block_sum: Callable[[Floats], ArrayLike]) -> Floats:
        """The mean over all rows of a statistic, given its sum over one block."""
        return np.asarray(sum(np.asarray(block_sum(block)) for block in self.blocks())) / self.size
