"""The predictions for a target batch, read in blocks so that they need not fit in memory."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tiltband.conformal.checks import Floats
from tiltband.conformal.predictive import Predictive
from tiltband.conformal.tilt import effective_size

BLOCK_ROWS = 32_768
_MOST_COMPARED, _MOST_DISCOUNT = 10_000, 25


@dataclass(frozen=True)
class Batch:
    """`blocks` starts a new pass over all `size` predicted means each time that it is called."""

    size: int
    blocks: Callable[[], Iterable[Floats]]
    #: The same for the log spreads.
    log_spreads: Callable[[], Iterable[Floats]]

    @classmethod
    def of(cls, target: Predictive) -> "Batch":
        starts = range(0, len(target), BLOCK_ROWS)
        return cls(
            len(target),
            lambda: (target.mean[start : start + BLOCK_ROWS] for start in starts),
            lambda: (part.log_spreads() for _, part in target.blocks()),
        )

    @cached_property
    def distinct_size(self) -> float:
        """How many independent rows the batch is worth, given that repeated rows add no evidence.

        A model of a few factors repeats its predictions by nature, so the discount has a limit.
        """
        if self.size > _MOST_COMPARED:
            return self.size
        means = np.sort(np.concatenate(list(self.blocks())))
        is_new = np.diff(means, prepend=-np.inf, append=np.inf) > 1e-10 * np.ptp(means)
        return max(effective_size(np.diff(np.flatnonzero(is_new))), self.size / _MOST_DISCOUNT)

    def average(self, block_sum: Callable[[Floats], ArrayLike]) -> Floats:
        """The mean over all rows of a statistic, given its sum over one block."""
        return np.asarray(sum(np.asarray(block_sum(block)) for block in self.blocks())) / self.size
