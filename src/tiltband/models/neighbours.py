"""What a row's nearest training rows say about how hard it is to predict.

The exact posterior variance needs a factor as large as the kernel matrix. That of the nearest rows
alone is close to it, needs no stored matrix, and comes with other signs of difficulty for free.
"""

from dataclasses import dataclass

import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.models.kernel import Kernel, Points

_NEIGHBOURS = 20
# A neighbour with this much noise has no say.
_IGNORED = 1e9


@dataclass(frozen=True)
class Basis:
    """Training rows, stretched for the kernel, with their standardised labels."""

    kernel: Kernel
    points: Points
    labels: Floats

    def signals(
        self, rows: Points, cross: Floats, means: Floats, excluded: np.ndarray | None = None
    ) -> Floats:
        """Signs of difficulty in a row for each of `rows`. The first is the log variance.

        `cross` is their covariance with the basis, and `excluded` marks pairs to pass over.
        """
        kernel, own_variance = self.kernel, self.kernel.variance(rows)
        gaps = kernel.variance(self.points).astype(cross.dtype) - 2 * cross
        if excluded is not None:
            gaps[excluded] = _IGNORED
        count = min(_NEIGHBOURS, len(self.labels) - 1)
        nearest = np.sort(np.argpartition(gaps, count, axis=1)[:, :count], axis=1)
        gaps, cross = (np.take_along_axis(matrix, nearest, 1) for matrix in (gaps, cross))
        noise = np.where(gaps == _IGNORED, _IGNORED, kernel.noise)
        gaps = np.maximum(gaps + own_variance[:, None], 0) + 2 * kernel.noise

        closeness = 1 / gaps / (1 / gaps).sum(axis=1, keepdims=True)
        average = (closeness * self.labels[nearest]).sum(axis=1)
        deviations = self.labels[nearest] - average[:, None]
        inverse = np.linalg.inv(
            kernel.within(self.points[nearest]) + noise[:, :, None] * np.eye(count)
        )
        weights, pulls = (np.einsum("rij,rj->ri", inverse, v) for v in (cross, deviations))
        variance = np.maximum(own_variance - (weights * cross).sum(axis=1), 0) + kernel.noise
        local_means = average + (weights * deviations).sum(axis=1)
        # How badly the neighbours predict each other, in units of their own uncertainty.
        surprises = np.abs(pulls) / np.sqrt(np.abs(np.diagonal(inverse, axis1=1, axis2=2)))
        magnitudes = [
            variance,
            gaps.min(axis=1),
            1 / (1 / gaps).mean(axis=1),
            np.abs((pulls * deviations).mean(axis=1)) + 0.01,
            (closeness * surprises).sum(axis=1) + 0.05,
            (closeness * deviations**2).sum(axis=1) + 0.01,
            np.abs(local_means - means) + 0.1,
            np.abs(average - means) + 0.1,
        ]
        bounded = np.clip(means, -2.5, 2.5)
        return np.column_stack([*np.log(magnitudes), average - means, bounded, bounded**2])
