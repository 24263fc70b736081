"""What the calibrator needs from a model's predictive distributions, one for each row."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import ClassVar, Self

import numpy as np

from tiltband.conformal.checks import Floats, Rows
from tiltband.conformal.tilt import Tilt

# The paper drops this constant from every negative log-density, and so do we.
LOG_SQRT_2PI = 0.5 * np.log(2 * np.pi)
UNBOUNDED = (-np.inf, np.inf)


class Predictive(ABC):
    """One distribution over the label for each row."""

    mean: Floats
    #: Rows to work on at once, so that temporary arrays stay small.
    block_rows: ClassVar[int]

    def __len__(self) -> int:
        return len(self.mean)

    def blocks(self) -> Iterator[tuple[slice, Self]]:
        for start in range(0, len(self), self.block_rows):
            rows = slice(start, start + self.block_rows)
            yield rows, self[rows]

    def log_spreads(self) -> Floats:
        """The log of a Gaussian's standard deviation, and its like for any other shape."""
        # The density may be zero at the mean.
        return np.minimum(self.surprise(self.mean), 1e3)

    @abstractmethod
    def __getitem__(self, rows: Rows) -> Self: ...

    @abstractmethod
    def tilted(self, tilt: Tilt, within: tuple[float, float] = UNBOUNDED) -> Self:
        """The density times r(y), normalised.

        Where that product has no finite integral, r is held constant outside `within`.
        """

    @abstractmethod
    def surprise(self, y: Floats) -> Floats:
        """The negative log-density at each row's label, less log √(2π)."""

    @abstractmethod
    def level_set_end(self, threshold: Floats | float, direction: int) -> Floats:
        """The highest (+1) or lowest (−1) label with at most this surprise; else the mode."""

    @abstractmethod
    def normal_score(self, y: Floats) -> Floats:
        """Φ⁻¹(F(y)): where each label lies in its distribution, on a standard normal scale."""

    @abstractmethod
    def label_at(self, normal_score: Floats | float) -> Floats:
        """The inverse of `normal_score`."""


def bisect(is_inside: Callable[[Floats], np.ndarray], inside: Floats, outside: Floats) -> Floats:
    """For each row, a point just past the boundary between `inside` and `outside`."""
    for _ in range(44):
        middle = (inside + outside) / 2
        kept = is_inside(middle)
        inside, outside = np.where(kept, middle, inside), np.where(kept, outside, middle)
    return outside


def outermost_crossing(
    surprise: Callable[[Floats], Floats],
    points: Floats,
    values: Floats,
    threshold: Floats | float,
    direction: int,
) -> Floats:
    """One end of the hull of a level set that may have several pieces.

    Each row of `points` is sorted and has a point in every piece, and `values` is the surprise
    there. A set that reaches the last point is taken to have no end.
    """
    points, values = points[:, ::direction], values[:, ::direction]
    rows, count = np.arange(len(points)), points.shape[1]
    within = values <= np.reshape(threshold, (-1, 1))
    last = count - 1 - within[:, ::-1].argmax(axis=1)
    beyond = points[rows, np.minimum(last + 1, count - 1)]
    end = bisect(lambda y: surprise(y) <= threshold, points[rows, last], beyond)
    end = np.where(last == count - 1, direction * np.inf, end)
    mode = points[:, ::direction][rows, values[:, ::direction].argmin(axis=1)]
    return np.where(within.any(axis=1), end, mode)
