"""Bounds in which each candidate label carries its own weight, as the theorem requires.

The set is {y : score(x, y) ≤ q(r(y))}. Its right side is a step function of the label alone, so it
is built once, and each row only has to find where its score crosses it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tiltband.conformal.checks import Floats, Rows
from tiltband.conformal.quantile import WeightedScores
from tiltband.conformal.tilt import Tilt

Indices = NDArray[np.intp]
#: For some rows and a threshold, the highest label whose score is within that threshold.
Reach = Callable[[Rows, Floats | float], Floats]


@dataclass(frozen=True)
class Steps:
    """The threshold `values[j]` holds from `edges[j]` to `edges[j + 1]`.

    The values are monotone on either side of the index `turn`.
    """

    edges: Floats
    values: Floats
    turn: int

    @classmethod
    def build(
        cls, scores: WeightedScores, level: float, tilt: Tilt, low: float, high: float
    ) -> "Steps":
        """q(r(y)), with r held constant outside [low, high]."""
        edges, ranks = [np.array([-np.inf])], [scores.rank(level, tilt.log_ratio([low]))]
        for start, stop in tilt.monotone_runs(low, high):
            first, last = scores.rank(level, tilt.log_ratio([start, stop]))
            rising = bool(last > first)
            passed = np.arange(first, last) if rising else np.arange(first - 1, last - 1, -1)
            labels = tilt.label_at(scores.log_weight_limit(level, passed), rising=rising)
            edges.append(np.clip(labels, start, stop))
            ranks.append(passed + rising)
        return cls(
            np.maximum.accumulate(np.concatenate([*edges, [np.inf]])),
            scores.thresholds[np.concatenate(ranks)],
            turn=len(ranks[1]),
        )

    def mirrored(self) -> "Steps":
        """The same function of −y, through which a lower bound is found as an upper one."""
        return Steps(-self.edges[::-1], self.values[::-1], len(self.values) - 1 - self.turn)

    def index(self, y: Floats) -> Indices:
        return np.searchsorted(self.edges[1:-1], y, side="right")

    def extreme(self, pick: np.ufunc, first: Indices, last: Indices) -> Floats:
        """The least or the greatest value in each span of steps."""
        ends = pick(self.values[first], self.values[last])
        return pick(ends, self.values[np.clip(self.turn, first, last)])


def end_of_central_piece(steps: Steps, reach: Reach) -> Floats:
    """Walk up from each row's centre to the first label that is not in the set."""
    ends = reach(slice(None), steps.values.min())
    step, final = steps.index(ends), len(steps.values) - 1
    rows = np.flatnonzero(steps.values[step] > steps.values.min())
    step, stride = step[rows], np.ones(len(rows), dtype=np.intp)
    # Strides double while whole spans are inside, so a walk costs about log(steps) rounds.
    while len(rows):
        last = np.minimum(step + stride - 1, final)
        end = reach(rows, steps.extreme(np.minimum, step, last))
        inside = (end >= steps.edges[last + 1]) & (last < final)
        ends[rows] = np.maximum(end, steps.edges[step])
        walking = inside | (last > step)
        step = np.where(inside, last + 1, step)[walking]
        stride = np.where(inside, stride * 2, np.maximum(stride // 2, 1))[walking]
        rows = rows[walking]
    return ends


def end_of_hull(steps: Steps, reach: Reach) -> Floats:
    """Walk down from above to the highest label that is in the set."""
    ends = reach(slice(None), steps.values.max())
    step = steps.index(ends)
    rows = np.flatnonzero(steps.values[step] < steps.values.max())
    step, stride = step[rows], np.ones(len(rows), dtype=np.intp)
    while len(rows):
        first = np.maximum(step - stride + 1, 0)
        end = reach(rows, steps.extreme(np.maximum, first, step))
        outside = end < steps.edges[first]
        ends[rows] = np.minimum(end, steps.edges[step + 1])
        walking = outside | (first < step)
        step = np.where(outside, first - 1, step)[walking]
        stride = np.where(outside, stride * 2, np.maximum(stride // 2, 1))[walking]
        rows = rows[walking]
    return ends
