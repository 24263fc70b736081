"""Signs that the intervals deserve less trust, each as a plain sentence with a remedy."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr

from tiltband.conformal.batch import Batch
from tiltband.conformal.checks import Floats
from tiltband.conformal.estimate import Estimate, Source
from tiltband.conformal.predictive import Predictive
from tiltband.conformal.shift import Shift

_FEW_ROWS = 50
# With this share of the weight on the single highest or lowest label, more lies beyond it.
_EDGE_SHARE = 0.05
# Kolmogorov's bound for a false alarm in 1,000, and the least mismatch that matters in practice.
_MISMATCH_EVIDENCE, _MISMATCH_FLOOR = 1.95, 0.05
_BINS, _LEAST_TAIL = 64, 0.025
# Standard errors by which the batch's spreads must exceed those expected, and the least log ratio.
_NOVELTY_EVIDENCE, _NOVELTY_FLOOR = 4.5, 0.025
_FEWEST_FOR_NOVELTY = 25
#: After these, the batch is known to differ from the source by more than its labels.
NOT_LABEL_SHIFT = ("cut_by_prediction", "unexplained_batch", "unfamiliar_batch")
MEASURE = "Measure a random sample of the batch, about 50 rows, and pass it with --measured."


@dataclass(frozen=True)
class Diagnostic:
    """`code` is for programs and stays the same; the two sentences are for people."""

    code: str
    message: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.message} {self.remedy}"


def diagnose_estimate(estimate: Estimate, source: Source, batch: Batch) -> Iterator[Diagnostic]:
    """Why an estimated shift says little."""
    if not source.has_skill:
        yield Diagnostic(
            "weak_model",
            f"The model shows no skill on held-out rows (correlation {source.correlation:.2f} over "
            f"{len(source.labels)} rows), so its predictions cannot reveal a shift.",
            f"State the shift with --shift if you know it. {MEASURE}",
        )
    elif estimate.slope_error > 0.5 and estimate.kept < 0.8:
        yield Diagnostic(
            "uncertain_shift",
            f"A batch of {batch.size} row(s) is too small for this model to reveal a shift "
            "reliably, so the estimate was shrunk towards no shift.",
            "Predict the whole batch in one run, or state the shift with --shift.",
        )


def diagnose_shift(
    shift: Shift, source: Source, batch: Batch, *, limited: bool
) -> Iterator[Diagnostic]:
    """Where the calibration rows cannot carry the shift, or the batch does not follow it."""
    rows = len(source.labels)
    if shift.effective_sample_size < _FEW_ROWS:
        yield Diagnostic(
            "few_effective_rows",
            f"The {rows} calibration rows count as only {shift.effective_sample_size:.0f} "
            "effective rows here, so coverage may stray far from the stated level.",
            "Add training rows with values like the batch's, or lower --confidence.",
        )
    weights = shift.tilt.weights(source.labels)
    low, high = source.label_range
    edge_share = max(weights[source.labels.argmin()], weights[source.labels.argmax()])
    outside = batch.average(lambda means: np.count_nonzero((means < low) | (means > high)))
    if limited or edge_share > _EDGE_SHARE + 5 / rows or outside > 0.1 + 5 / rows:
        yield Diagnostic(
            "beyond_calibration_labels",
            f"The shift runs past the calibration labels ({low:.3g} to {high:.3g}): part of the "
            "batch probably lies where nothing was measured, and may be covered less often.",
            f"Add training rows from that range, or bound the values with --label-range. {MEASURE}",
        )
    if source.has_skill:
        yield from _diagnose_fit(shift, source, batch, weights)


def diagnose_spreads(
    shift: Shift, held_out: Predictive, labels: Floats, batch: Batch
) -> Iterator[Diagnostic]:
    """Under label shift, the model is as sure of the batch as of the weighted calibration rows."""
    # Spreads have a long upper tail, which a few rows on either side cannot average out.
    if batch.distinct_size < _FEWEST_FOR_NOVELTY or shift.effective_sample_size < _FEW_ROWS:
        return
    weights = shift.tilt.weights(labels)
    logs = np.concatenate([part.log_spreads() for _, part in held_out.blocks()])
    expected = weights @ logs
    gaps = (block - expected for block in batch.log_spreads())
    excess, square = np.sum([(gap.sum(), gap @ gap) for gap in gaps], axis=0) / batch.size
    variance = weights**2 @ (logs - expected) ** 2 + abs(square - excess**2) / batch.distinct_size
    if excess > max(_NOVELTY_EVIDENCE * np.sqrt(variance), _NOVELTY_FLOOR):
        yield Diagnostic(
            "unfamiliar_batch",
            "The model is less sure of this batch than a shift of its values would explain. It "
            "probably holds new kinds of input, and coverage may then fall short.",
            f"If it comes later than the training data, fit with --time-column. {MEASURE}",
        )


def _diagnose_fit(
    shift: Shift, source: Source, batch: Batch, weights: Floats
) -> Iterator[Diagnostic]:
    """Compare the batch's predictions with those that the tilt leads us to expect."""
    cuts = _weighted_cuts(source.means, weights)
    bins = np.concatenate([[-np.inf], cuts, [np.inf]])
    places = np.searchsorted(cuts, source.means, "right")
    expected = np.bincount(places, weights, len(bins) - 1).cumsum()[:-1]
    seen = batch.average(lambda means: np.histogram(means, bins)[0]).cumsum()[:-1]
    mismatch = np.abs(seen - expected).max()
    chance = _MISMATCH_EVIDENCE * np.sqrt(1 / shift.effective_sample_size + 1 / batch.distinct_size)
    estimated = shift.method not in ("none", "stated")
    squares = np.bincount(places, weights**2, len(bins) - 1).cumsum()
    tails = [(expected, seen, squares[:-1]), (1 - expected, 1 - seen, squares[-1] - squares[:-1])]
    if estimated and any(_lacks_tail(*tail, round(batch.distinct_size)) for tail in tails):
        yield Diagnostic(
            "cut_by_prediction",
            "No tilt explains this batch: its predictions end more abruptly than any shift of the "
            "true values would leave them. It may be one narrow series, or picked by prediction.",
            "If you picked it, predict the whole library and pick afterwards, or use --shift none.",
        )
    elif mismatch > max(chance, _MISMATCH_FLOOR):
        lead = (
            "No tilt of this form explains" if estimated else "The shift setting does not explain"
        )
        yield Diagnostic(
            "unexplained_batch",
            f"{lead} this batch: {mismatch:.0%} of its predictions lie elsewhere than expected. It "
            "may have been chosen by predicted value or hold new kinds of input, and coverage may "
            "then fall short.",
            MEASURE if estimated else f"Try --shift auto. {MEASURE}",
        )


def _weighted_cuts(means: Floats, weights: Floats) -> Floats:
    """Values that divide the weighted rows into about equal bins."""
    sample = slice(None, None, len(means) // 50_000 + 1)
    order = np.argsort(means[sample])
    shares = weights[sample][order].cumsum()
    return np.unique(np.interp(np.linspace(0, shares[-1], _BINS + 1), shares, means[sample][order]))


def _lacks_tail(expected: Floats, seen: Floats, squared_weights: Floats, size: int) -> bool:
    """Whether the batch is all but empty in a tail where many source rows say that it is not."""
    is_tail = (expected > _LEAST_TAIL) & (expected < 0.5) & (expected**2 > 15 * squared_weights)
    suspect = is_tail & (seen < expected / 8)
    count = np.maximum(np.round(seen[suspect] * size), 0)
    return bool((bdtr(count, size, expected[suspect]) < 0.002).any())
