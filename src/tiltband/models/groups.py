"""Splits and leave-one-out sums in which replicates stay together."""

from collections.abc import Iterator, Sequence
from hashlib import blake2b
from typing import AnyStr

import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.models.training import Indices


def number_groups(keys: Sequence[AnyStr]) -> Indices:
    """The same number for rows with the same key, whatever the order of the rows.

    >>> number_groups(["CCO", "CCN", "CCO"])
    array([1, 0, 1])
    """
    numbers = {key: number for number, key in enumerate(sorted(set(keys)))}
    return np.array([numbers[key] for key in keys], dtype=np.intp)


def group_identical_rows(features: np.ndarray) -> Indices:
    """Identical rows of a table are replicates, unless repeats are the rule.

    In a table of a few factors, new rows repeat old ones too, so leaving them all out would
    calibrate for a harder task than the real one.
    """
    groups = number_groups([blake2b((row + 0.0).tobytes()).digest() for row in features])
    if 2 * (groups.max() + 1) > len(groups):
        return groups
    return np.argsort(np.argsort(groups, kind="stable"))


def shuffled_positions(groups: Indices, rng: np.random.Generator) -> Floats:
    """Each row's place in (0, 1) once the groups are shuffled. Cut it to split the rows."""
    _, inverse, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    order = rng.permutation(len(sizes))
    middles = np.empty(len(sizes))
    middles[order] = (sizes[order].cumsum() - sizes[order] / 2) / len(groups)
    return middles[inverse]


def folds(groups: Indices, count: int, rng: np.random.Generator) -> list[tuple[Indices, Indices]]:
    """The rows outside and inside each of up to `count` folds."""
    _, inverse = np.unique(groups, return_inverse=True)
    fold = rng.permutation(inverse.max() + 1)[inverse] % count
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in np.unique(fold)]


def replicate_sets(groups: Indices) -> Iterator[Indices]:
    """The rows of each group that has more than one."""
    order = np.argsort(groups, kind="stable")
    _, starts, sizes = np.unique(groups[order], return_index=True, return_counts=True)
    for start, size in zip(starts[sizes > 1], sizes[sizes > 1], strict=True):
        yield order[start : start + size]


def leave_groups_out(roots: Floats, residuals: Floats, groups: Indices) -> tuple[Floats, Floats]:
    """Residuals of a linear smoother without each row's group, and their variances.

    The hat matrix is `roots @ roots.T`, and the variances are in units of the noise's.
    """
    variances = 1 / np.maximum(1 - np.einsum("ij,ij->i", roots, roots), 1e-12)
    left_out = residuals * variances
    for rows in replicate_sets(groups):
        # Through the SVD, a group of thousands of rows needs no matrix of its size squared.
        basis, singular, _ = np.linalg.svd(roots[rows], full_matrices=False)
        gain = singular**2 / np.maximum(1 - singular**2, 1e-12)
        left_out[rows] = residuals[rows] + basis @ (gain * (basis.T @ residuals[rows]))
        variances[rows] = 1 + basis**2 @ gain
    return left_out, variances
