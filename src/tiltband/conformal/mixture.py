"""A mixture of Gaussians for each row, as deep ensembles and MC dropout give."""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp, softmax

from tiltband.conformal.checks import Floats, Rows, finite_array, positive_array
from tiltband.conformal.gaussian import tilt_gaussians
from tiltband.conformal.predictive import UNBOUNDED, Predictive, bisect, outermost_crossing
from tiltband.conformal.tilt import Tilt
from tiltband.errors import TiltbandError

_CLIMBS, _CLIMB_STEPS = 8, 25
# Further from every member than this many spreads, a level set counts as unbounded.
_FAR = 1e4


def _log_sum(terms: Floats) -> Floats:
    largest = terms.max(axis=1)
    return largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1))


class Mixture(Predictive):
    """A mixture of k normal distributions for each row. Its interval is the hull of a level set.

    Parameters
    ----------
    means : array of shape (n, k)
    stds : positive array of shape (n, k), or one number for all
    weights : positive array of shape (k,) or (n, k); equal by default

    Examples
    --------
    >>> Mixture([[0.0, 2.0]], 1.0, weights=[3, 1]).mean
    array([0.5])
    """

    block_rows = 4096

    def __init__(self, means: ArrayLike, stds: ArrayLike, weights: ArrayLike = 1.0) -> None:
        centers = finite_array(means, "means", ndim=2)
        if centers.shape[1] == 0:
            raise TiltbandError("A mixture needs at least one member.")
        if np.ndim(weights) == 1:
            weights = np.tile(weights, (len(centers), 1))
        log_weights = np.log(positive_array(weights, "weights", centers.shape))
        self._assign(centers, positive_array(stds, "stds", centers.shape), log_weights)

    def _assign(self, means: Floats, stds: Floats, log_weights: Floats) -> Self:
        self.means, self.stds = means, stds
        self._log_weights = log_weights - _log_sum(log_weights)[:, None]
        self.mean = (self.weights * means).sum(axis=1)
        return self

    @property
    def weights(self) -> Floats:
        return np.exp(self._log_weights)

    def __getitem__(self, rows: Rows) -> Self:
        part = self.__new__(type(self))
        part._assign(self.means[rows], self.stds[rows], self._log_weights[rows])
        if "_landmarks" in vars(self):
            part._landmarks = self._landmarks[0][rows], self._landmarks[1][rows]
        return part

    def tilted(self, tilt: Tilt, within: tuple[float, float] = UNBOUNDED) -> Self:
        means, stds, log_integrals = tilt_gaussians(self.means, self.stds, tilt)
        return self.__new__(type(self))._assign(means, stds, self._log_weights + log_integrals)

    def _log_terms(self, y: Floats) -> Floats:
        return self._log_heights - ((y[:, None] - self.means) / self.stds) ** 2 / 2

    @cached_property
    def _log_heights(self) -> Floats:
        return self._log_weights - np.log(self.stds)

    def surprise(self, y: Floats) -> Floats:
        return -_log_sum(self._log_terms(y))

    def _climb(self, y: Floats) -> Floats:
        """Move uphill to a mode by the mean-shift iteration."""
        for _ in range(_CLIMB_STEPS):
            pull = softmax(self._log_terms(y), axis=1) / self.stds**2
            y = (pull * self.means).sum(axis=1) / pull.sum(axis=1)
        return y

    @cached_property
    def _landmarks(self) -> tuple[Floats, Floats]:
        """Sorted labels that include the modes, and the surprise at each."""
        ordered = np.sort(self.means, axis=1)
        starts = np.unique(np.linspace(0, ordered.shape[1] - 1, _CLIMBS).round().astype(int))
        modes = [self._climb(ordered[:, start]) for start in starts]
        far = _FAR * self.stds.max(axis=1)
        points = np.sort(
            np.column_stack([ordered, *modes, ordered[:, 0] - far, ordered[:, -1] + far])
        )
        return points, np.column_stack([self.surprise(column) for column in points.T])

    def level_set_end(self, threshold: Floats | float, direction: int) -> Floats:
        return outermost_crossing(self.surprise, *self._landmarks, threshold, direction)

    def normal_score(self, y: Floats) -> Floats:
        z = (y[:, None] - self.means) / self.stds
        below = _log_sum(self._log_weights + log_ndtr(z))
        above = _log_sum(self._log_weights + log_ndtr(-z))
        # The smaller tail is the accurate one.
        return np.where(below < above, 1, -1) * ndtri_exp(np.minimum(below, above))

    def label_at(self, normal_score: Floats | float) -> Floats:
        finite = np.isfinite(normal_score)
        score = np.where(finite, normal_score, 0.0)
        members = self.means + self.stds * np.reshape(score, (-1, 1))
        labels = bisect(lambda y: self.normal_score(y) <= score, members.min(1), members.max(1))
        return np.where(finite, labels, normal_score)
