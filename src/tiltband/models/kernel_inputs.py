"""From a feature matrix to the points that the kernel compares."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tiltband.conformal.checks import Floats
from tiltband.features import Block, block_slices
from tiltband.models.kernel import Points
from tiltband.models.scaling import OUTLIER_LIMIT, TABLE_LIMIT, Ranks, Scaler

# A wider table is an embedding or a fingerprint, whose columns gain nothing from their ranks.
_WIDEST_RANKED = 100
# Trees find little in the columns of an embedding, and take long to look.
_WIDEST_FOR_TREES = 300


@dataclass(frozen=True)
class DenseBlock:
    start: int
    scaler: Scaler
    #: With both values and ranks to choose from, the kernel learns which suits each column.
    ranks: Ranks | None

    def __call__(self, features: NDArray) -> Floats:
        scaled = self.scaler(features[:, self.start : self.start + len(self.scaler.center)])
        return np.hstack([scaled, self.ranks(scaled)]) if self.ranks else scaled


@dataclass(frozen=True)
class KernelInputs:
    dense: tuple[DenseBlock, ...]
    #: Where the fingerprint's columns start and stop.
    counts: tuple[int, int] | None

    @classmethod
    def fit(cls, features: NDArray, blocks: tuple[Block, ...]) -> "KernelInputs":
        dense, counts = [], None
        for block, columns in zip(blocks, block_slices(blocks), strict=True):
            if block.kind == "counts":
                counts = columns.start, columns.stop
                continue
            is_ranked = block.kind == "table" and block.width <= _WIDEST_RANKED
            scaler = Scaler.fit(features[:, columns], TABLE_LIMIT if is_ranked else OUTLIER_LIMIT)
            ranks = Ranks.fit(scaler(features[:, columns])) if is_ranked else None
            dense.append(DenseBlock(columns.start, scaler, ranks))
        return cls(tuple(dense), counts)

    def __call__(self, features: NDArray) -> Points:
        counts = None
        if self.counts:
            counts = np.sqrt(features[:, slice(*self.counts)], dtype=np.float32)
        return Points(tuple(block(features) for block in self.dense), counts)

    def details(self, points: Points) -> Floats:
        """The columns that the noise model's trees may split on."""
        widths = [len(block.scaler.center) for block in self.dense]
        narrow = [
            block[:, :width]
            for block, width in zip(points.dense, widths, strict=True)
            if width <= _WIDEST_FOR_TREES
        ]
        return np.hstack([np.empty((len(points), 0)), *narrow])
