"""Column scaling, learnt from training rows only."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tiltband.conformal.checks import Floats

#: Molecular descriptors have wild outliers, which are held at this many standard deviations.
OUTLIER_LIMIT = 6.0
#: A user's own columns may be extrapolated, and are limited only against overflow.
TABLE_LIMIT = 1e4
_QUANTILES = 65


@dataclass(frozen=True)
class Scaler:
    """Standardises columns. A gap becomes the mean, and a constant column becomes zero."""

    center: Floats
    inverse_scale: Floats
    limit: float

    @classmethod
    def fit(
        cls, columns: NDArray, limit: float = OUTLIER_LIMIT, least_scale: float = 0
    ) -> "Scaler":
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            center = np.nan_to_num(np.nanmean(columns, axis=0, dtype=np.float64))
            scale = np.maximum(np.nanstd(columns - center, axis=0), least_scale)
        varies = scale > 1e-12 * np.abs(center)
        return cls(center, np.divide(1, scale, out=np.zeros_like(scale), where=varies), limit)

    def __call__(self, columns: NDArray) -> Floats:
        scaled = np.clip((columns - self.center) * self.inverse_scale, -self.limit, self.limit)
        scaled[np.isnan(scaled)] = 0
        return scaled


@dataclass(frozen=True)
class Ranks:
    """Each value's share of the training values below it, which evens out skewed columns."""

    #: The training values at evenly spaced shares, in a row for each column.
    quantiles: Floats

    @classmethod
    def fit(cls, columns: Floats) -> "Ranks":
        return cls(np.quantile(columns, np.linspace(0, 1, _QUANTILES), axis=0).T.copy())

    def __call__(self, columns: Floats) -> Floats:
        ranks = np.empty_like(columns)
        shares = np.linspace(-1, 1, self.quantiles.shape[1])
        for index, values in enumerate(self.quantiles):
            # Tied values get the middle of the shares that they span.
            distinct, tie = np.unique(values.round(9), return_inverse=True)
            middles = np.bincount(tie, shares) / np.bincount(tie)
            ranks[:, index] = np.interp(columns[:, index], distinct, middles)
        # A uniform variable on [-1, 1] has a variance of one third.
        return ranks * np.sqrt(3)
