"""Eigenvectors of a graph's Laplacian that are the same on every processor.

Their signs, and their basis where eigenvalues repeat, are otherwise left to rounding in LAPACK.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

_SAME_EIGENVALUE = 1e-8


def laplacian_eigenvectors(edges: NDArray[np.integer], atoms: int, count: int) -> np.ndarray:
    """Each fragment's first `count` eigenvectors, as (atoms, count), and zeros where it has fewer.

    `edges` is (2, 2 * bonds), with each bond in both directions.
    """
    adjacency = np.zeros((atoms, atoms))
    adjacency[edges[0], edges[1]] = 1
    laplacian = np.diag(adjacency.sum(axis=1)) - adjacency
    vectors = np.zeros((atoms, count))
    fragments, labels = connected_components(adjacency, directed=False)
    for fragment in range(fragments):
        own = np.flatnonzero(labels == fragment)
        vectors[own, : len(own)] = _fixed_eigenvectors(laplacian[np.ix_(own, own)], count)
    return vectors


def _fixed_eigenvectors(matrix: np.ndarray, count: int) -> np.ndarray:
    """In each eigenspace, the Gram-Schmidt basis of the projections of fixed vectors."""
    values, vectors = np.linalg.eigh(matrix)
    # Irregular, so that no symmetry of a molecule makes a projection vanish.
    fixed = 1 + np.sin(np.outer(np.arange(1, len(values) + 1) ** 2, np.arange(1, count + 1)))
    starts = np.flatnonzero(np.diff(values) > _SAME_EIGENVALUE) + 1
    bases = []
    for space in np.split(vectors, starts, axis=1)[:count]:
        rotation, triangle = np.linalg.qr(space.T @ fixed)
        bases.append(space @ rotation * np.copysign(1, np.diag(triangle)))
    return np.hstack(bases)[:, :count]
