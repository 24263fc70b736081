"""The default model: a Gaussian process for the mean, and a noise model for the spread."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tiltband.conformal.checks import Floats
from tiltband.conformal.gaussian import Gaussian
from tiltband.models.groups import folds
from tiltband.models.kernel import Kernel, Points
from tiltband.models.kernel_inputs import KernelInputs
from tiltband.models.kernel_learning import average_kernels, learn_kernel
from tiltband.models.neighbours import Basis
from tiltband.models.noise import NoiseModel, learn_noise
from tiltband.models.solvers import (
    Solution,
    solve_exact,
    solve_low_rank,
    strips,
    suits_single_precision,
)
from tiltband.models.training import Fitted, Indices, Prediction, Training, label_scale
from tiltband.workers import one_thread, thread_map

#: Past this many rows, the process is approximated on `LOW_RANK` of them.
MOST_EXACT_ROWS, LOW_RANK = 15_000, 4096
# Up to this size, hundreds of length scales can flatter the rows that they were learnt on.
_MOST_CROSS_FITTED_ROWS, _KERNEL_FOLDS = 6000, 4
_BLOCK_ROWS = 2048


@dataclass(frozen=True)
class GaussianProcess:
    inputs: KernelInputs
    basis: Basis
    weights: Floats
    #: Without it, the spread is the process's own.
    noise: NoiseModel | None
    label_center: float
    label_scale: float
    #: Only one training row in 200 had a log variance above this.
    far_log_variance: float

    def predict(self, features: NDArray) -> Prediction:
        starts = range(0, len(features), _BLOCK_ROWS)
        blocks = [self._predict_block(features[start : start + _BLOCK_ROWS]) for start in starts]
        means, variances, log_variances = np.hstack(blocks)
        gaussian = Gaussian(
            self.label_center + self.label_scale * means, self.label_scale * np.sqrt(variances)
        )
        return Prediction(gaussian, log_variances > self.far_log_variance)

    def _predict_block(self, features: NDArray) -> Floats:
        points = self.inputs(features)
        stretched = self.basis.kernel.stretch(points)
        means, parts = np.empty(len(points)), []
        for rows in strips(len(points), len(self.weights)):
            cross = self.basis.kernel.between(stretched[rows], self.basis.points)
            means[rows] = cross @ self.weights
            parts.append(self.basis.signals(stretched[rows], cross, means[rows]))
        signals = np.vstack(parts)
        variances = np.exp(signals[:, 0])
        if self.noise:
            variances = self.noise(variances, signals, self.inputs.details(points))
        return np.stack([means, variances, signals[:, 0]])


@dataclass(frozen=True)
class _Rows:
    points: Points
    labels: Floats
    groups: Indices

    def __getitem__(self, rows: Indices) -> "_Rows":
        return _Rows(self.points[rows], self.labels[rows], self.groups[rows])

    @cached_property
    def distinct(self) -> Indices:
        """One row of each group."""
        return np.unique(self.groups, return_index=True)[1]

    def learn_kernel(self, rng: np.random.Generator) -> Kernel:
        # A row that was pasted in twice would argue for no noise at all.
        with one_thread():
            return learn_kernel(self.points[self.distinct], self.labels[self.distinct], rng)

    def solve(
        self, kernel: Kernel, rng: np.random.Generator, first_scored: int = 0
    ) -> tuple[Basis, Solution, Floats]:
        """The solution, and the signals of the rows from `first_scored` on, each left out."""
        points = stretched = kernel.stretch(self.points)
        labels, groups = self.labels, self.groups
        if len(points) <= MOST_EXACT_ROWS:
            if suits_single_precision(kernel, points):
                points = points.in_single_precision()
            # Threads change the rounding, so they are used only where they save real time.
            with nullcontext() if len(points) > _MOST_CROSS_FITTED_ROWS else one_thread():
                solution = solve_exact(kernel, points, labels, groups, first_scored)
        else:
            anchors = np.sort(rng.permutation(self.distinct)[:LOW_RANK])
            solution = solve_low_rank(kernel, points, labels, groups, anchors)
        basis = Basis(kernel, points[solution.basis], labels[solution.basis])
        scored = slice(first_scored, None)
        points, means, own = points[scored], labels[scored] - solution.residuals, groups[scored]

        def signals_of(rows: slice) -> Floats:
            cross = kernel.between(points[rows], basis.points)
            excluded = own[rows, None] == groups[solution.basis]
            return basis.signals(points[rows], cross, means[rows], excluded)

        signals = thread_map(signals_of, strips(len(points), len(solution.basis)))
        basis = replace(basis, points=stretched[solution.basis])
        return basis, solution, np.vstack(signals) if signals else np.empty(0)


def fit_gaussian_process(training: Training, *, leave_out: bool) -> Fitted:
    """The noise model learns from leave-one-out errors, so those come whether asked for or not."""
    rng = np.random.default_rng(training.seed)
    inputs = KernelInputs.fit(training.features, training.blocks)
    center, scale = float(training.labels.mean()), label_scale(training.labels)
    rows = _Rows(inputs(training.features), (training.labels - center) / scale, training.groups)
    if len(training) <= min(_MOST_CROSS_FITTED_ROWS, MOST_EXACT_ROWS):
        kernel, residuals, signals = _cross_fit_kernel(rows, rng)
        basis, solution, _ = rows.solve(kernel, rng, first_scored=len(training))
    else:
        basis, solution, signals = rows.solve(rows.learn_kernel(rng), rng)
        residuals = solution.residuals
    guesses, details = np.exp(signals[:, 0]), inputs.details(rows.points)
    noise, variances = learn_noise(guesses, signals, details, residuals, rows.groups, rng)
    # A row whose variance is mostly noise is not far, however dense the training rows are.
    far = max(float(np.quantile(signals[:, 0], 0.995)), np.log(2 * basis.kernel.noise))
    return Fitted(
        GaussianProcess(inputs, basis, solution.weights, noise, center, scale, far),
        Gaussian(training.labels - scale * residuals, scale * np.sqrt(variances)),
    )


def _cross_fit_kernel(rows: _Rows, rng: np.random.Generator) -> tuple[Kernel, Floats, Floats]:
    """The average kernel, and each row's residual and signals under one that never saw it."""
    kernels, residuals, signals, order = [], [], [], []
    for seen, unseen in folds(rows.groups, _KERNEL_FOLDS, rng):
        kernels.append(rows[seen].learn_kernel(rng))
        _, solution, found = rows[np.append(seen, unseen)].solve(kernels[-1], rng, len(seen))
        residuals.append(solution.residuals)
        signals.append(found)
        order.append(unseen)
    places = np.argsort(np.concatenate(order))
    return average_kernels(kernels), np.concatenate(residuals)[places], np.vstack(signals)[places]
