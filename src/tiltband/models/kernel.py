"""The Gaussian process's covariance function."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from tiltband.conformal.checks import Floats, Rows

#: The prior variance of the constant term, for standardised labels.
OFFSET_VARIANCE = 1.0
# Work entry by entry is done on tiles of this size, whose temporary arrays stay in the cache.
_TILE_ENTRIES = 32_768


@dataclass(frozen=True)
class Points:
    """Rows as the kernel sees them: dense blocks, and square-rooted fingerprint counts."""

    dense: tuple[NDArray, ...]
    counts: NDArray[np.float32] | None

    def __len__(self) -> int:
        return len(self.dense[0])

    def __getitem__(self, rows: Rows) -> "Points":
        counts = None if self.counts is None else self.counts[rows]
        return Points(tuple(block[rows] for block in self.dense), counts)

    def in_single_precision(self) -> "Points":
        return Points(tuple(block.astype(np.float32) for block in self.dense), self.counts)

    @cached_property
    def norms(self) -> tuple[NDArray, ...]:
        return tuple(squared_norms(block) for block in self.dense)

    @cached_property
    def count_norms(self) -> NDArray:
        assert self.counts is not None
        return squared_norms(self.counts)

    @cached_property
    def counts_by_bit(self) -> NDArray:
        """The counts transposed, as a sparse product needs them."""
        assert self.counts is not None
        return np.ascontiguousarray(self.counts.T)


def squared_norms(rows: NDArray) -> NDArray:
    return np.einsum("...j,...j->...", rows, rows)


def _sparse(counts: NDArray) -> sparse.csr_array:
    # SciPy's own conversion looks for non-zero floats, which is several times slower.
    rows, bits = np.divmod(np.flatnonzero(counts > 0), counts.shape[1])
    starts = np.searchsorted(rows, np.arange(len(counts) + 1))
    return sparse.csr_array((counts[rows, bits], bits, starts), shape=counts.shape)


def distances(products: NDArray, left_norms: NDArray, right_norms: NDArray) -> NDArray:
    squares = left_norms[..., :, None] - 2 * products
    squares += right_norms[..., None, :]
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def tanimoto(products: NDArray, left_norms: NDArray, right_norms: NDArray) -> NDArray:
    return products / (left_norms[..., :, None] + right_norms[..., None, :] - products + 1e-12)


def self_products(rows: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """All inner products within a set of rows, or within each of a stack of sets, and norms."""
    products = rows @ rows.swapaxes(-1, -2)
    norms = np.diagonal(products, axis1=-2, axis2=-1)
    return products, norms, norms


@dataclass(frozen=True)
class Kernel:
    """Σ over dense blocks of [Matérn-3/2 · (a + b·Tanimoto) + c·linear], + d·Tanimoto + offset.

    It acts on points that `stretch` has scaled, column by column.
    """

    inverse_lengths: tuple[Floats, ...]
    #: a, b and c in a row for each dense block.
    amplitudes: Floats
    tanimoto_amplitude: float
    noise: float

    def stretch(self, points: Points) -> Points:
        pairs = zip(points.dense, self.inverse_lengths, strict=True)
        return Points(tuple(block * scale for block, scale in pairs), points.counts)

    def between(self, left: Points, right: Points) -> Floats:
        """The covariance of a few rows with many."""
        products = [a @ b.T for a, b in zip(left.dense, right.dense, strict=True)]
        shared = None if left.counts is None else _sparse(left.counts) @ right.counts_by_bit
        # Each tile's products are used up, so their place can take the result.
        result, height = products[0], max(_TILE_ENTRIES // len(right), 1)
        for start in range(0, len(left), height):
            tile, similarity = slice(start, start + height), None
            if shared is not None:
                similarity = tanimoto(shared[tile], left.count_norms[tile], right.count_norms)
            blocks = zip(products, left.norms, right.norms, strict=True)
            result[tile] = self._combine([(p[tile], a[tile], b) for p, a, b in blocks], similarity)
        return result

    def within(self, sets: Points) -> Floats:
        """The covariance matrix of each of a stack of small sets."""
        similarity = None if sets.counts is None else tanimoto(*self_products(sets.counts))
        return self._combine([self_products(block) for block in sets.dense], similarity)

    def variance(self, points: Points) -> Floats:
        """Each point's covariance with itself."""
        total = OFFSET_VARIANCE + self.amplitudes[:, 0].sum()
        if points.counts is not None:
            total += self.amplitudes[:, 1].sum() + self.tanimoto_amplitude
        return total + self.amplitudes[:, 2] @ np.array(points.norms)

    def _combine(self, blocks: list[tuple[NDArray, ...]], similarity: NDArray | None) -> Floats:
        total = np.full_like(blocks[0][0], OFFSET_VARIANCE)
        if similarity is not None:
            total += self.tanimoto_amplitude * similarity
        for (products, *norms), amplitudes in zip(blocks, self.amplitudes.tolist(), strict=True):
            plain, joint, linear = amplitudes
            total += linear * products
            radius = distances(products, *norms)
            matern = np.exp(-radius)
            radius += 1
            matern *= radius
            matern *= plain if similarity is None else plain + joint * similarity
            total += matern
        return total
