"""Boosted trees as plain arrays, which a model file can hold."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tiltband.conformal.checks import Floats
from tiltband.workers import one_thread

_DEPTH = 5


@dataclass(frozen=True)
class Trees:
    """A sum of trees. A leaf is its own child, so that every walk takes the same steps."""

    roots: NDArray[np.int64]
    features: NDArray[np.int64]
    thresholds: Floats
    #: Each node's children: for a value up to its threshold, and above it.
    children: NDArray[np.int64]
    values: Floats
    baseline: float

    def __call__(self, rows: Floats) -> Floats:
        nodes = np.tile(self.roots, (len(rows), 1))
        for _ in range(_DEPTH):
            above = np.take_along_axis(rows, self.features[nodes], 1) > self.thresholds[nodes]
            nodes = self.children.ravel()[2 * nodes + above]
        return self.baseline + self.values[nodes].sum(axis=1)


def boost_log_mean(rows: Floats, targets: Floats, seed: int) -> Trees:
    """Trees for the log of the mean of positive targets, by gamma loss."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    # Few, small steps: the trees only correct a linear model, and squared errors are noisy.
    boosting = HistGradientBoostingRegressor(
        loss="gamma",
        max_iter=50,
        learning_rate=0.04,
        max_depth=_DEPTH,
        max_leaf_nodes=16,
        min_samples_leaf=30,
        max_features=0.25,
        max_bins=31,
        early_stopping=False,
        random_state=seed,
    )
    with one_thread():
        return export_trees(boosting.fit(rows, targets))


def export_trees(boosting: object) -> Trees:
    """scikit-learn has no public view of these trees, so a test holds this to its predictions."""
    state = vars(boosting)
    trees = [stage[0].nodes for stage in state["_predictors"]]
    sizes = [len(tree) for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]], dtype=np.int64)
    nodes = np.concatenate(trees)
    children = np.column_stack([nodes["left"], nodes["right"]]) + np.repeat(roots, sizes)[:, None]
    leaves = np.flatnonzero(nodes["is_leaf"])
    children[leaves] = leaves[:, None]
    return Trees(
        roots,
        nodes["feature_idx"].astype(np.int64),
        nodes["num_threshold"].copy(),
        children,
        nodes["value"].copy(),
        state["_baseline_prediction"].item(),
    )
