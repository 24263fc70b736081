"""Plots of a shift and of its intervals. Each draws on `ax`, or on new axes, and returns them."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from tiltband.conformal.calibrator import Calibrator
from tiltband.conformal.metrics import covered, measure_coverage

__all__ = [
    "plot_coverage",
    "plot_intervals",
    "plot_label_shift",
    "plot_predicted_against_measured",
    "plot_score_cdfs",
]

_ADJUSTED, _PLAIN, _MISSED = "#0b6fb0", "#8a8f98", "#d55e00"
_MOST_INTERVALS, _MOST_POINTS = 40, 2000


def plot_label_shift(calibrator: Calibrator, ax: Axes | None = None) -> Axes:
    """The training labels, and the same labels weighted as the batch seems to be."""
    ax, labels = _axes(ax), calibrator.labels_
    distinct = np.unique(labels)
    count = int(np.clip(np.sqrt(len(labels)) * 0.7, 6, 40))
    bins = np.histogram_bin_edges(labels, count)
    if 1 < len(distinct) <= 12:
        half = np.diff(distinct).min() / 2
        bins = np.unique(np.append(distinct - half, distinct + half).round(12))
    weights = calibrator.shift_.tilt.weights(labels)
    ax.stairs(
        *np.histogram(labels, bins, density=True),
        fill=True,
        color=_PLAIN,
        alpha=0.45,
        label="training data",
    )
    ax.stairs(
        *np.histogram(labels, bins, density=True, weights=weights),
        color=_ADJUSTED,
        linewidth=2,
        label="batch, estimated",
    )
    ax.set(xlabel="value", ylabel="density")
    return _with_legend(ax)


def plot_intervals(
    points: ArrayLike, bounds: ArrayLike, unadjusted: ArrayLike, ax: Axes | None = None
) -> Axes:
    """Evenly spaced rows in order of prediction. An infinite bound runs off the plot."""
    ax, points = _axes(ax), np.asarray(points, dtype=float)
    order = np.argsort(points)[: np.count_nonzero(~np.isnan(points))]
    rows = order[np.linspace(0, len(order) - 1, min(len(order), _MOST_INTERVALS)).astype(int)]
    ends = np.stack([np.asarray(unadjusted)[rows], np.asarray(bounds)[rows]])
    finite = np.append(ends[np.isfinite(ends)], points[rows])
    margin = 0.05 * np.ptp(finite) or 1.0
    limits = finite.min() - margin, finite.max() + margin
    places = np.arange(1, len(rows) + 1)
    styles = ((-0.18, _PLAIN, "unadjusted"), (0.18, _ADJUSTED, "adjusted"))
    for (low, high), (offset, color, label) in zip(
        np.clip(ends, *limits).transpose(0, 2, 1), styles, strict=True
    ):
        ax.vlines(places + offset, low, high, color=color, linewidth=2, label=label)
    ax.plot(places + 0.18, points[rows], "o", color="black", markersize=2.5, label="prediction")
    ax.set(xlabel="rows, in order of prediction", ylabel="value", xticks=[], ylim=limits)
    return _with_legend(ax)


def plot_score_cdfs(
    calibrator: Calibrator, confidence_level: float = 0.9, ax: Axes | None = None
) -> Axes:
    """The calibration scores: unweighted, weighted, and weighted with the adjusted score."""
    ax, limits = _axes(ax), []
    curves = (
        ("source", False, "unweighted", _PLAIN, "-"),
        ("source", True, "weighted", _MISSED, "--"),
        ("lsa", True, "weighted, LSA score", _ADJUSTED, "-"),
    )
    for score, weighted, label, color, style in curves:
        shift = calibrator.shift_ if weighted else "none"
        variant = Calibrator(conformity_score=score, shift=shift)
        scores, shares = variant.fit(calibrator.held_out_, calibrator.labels_).score_distribution()
        step = len(scores) // _MOST_POINTS + 1
        ax.step(scores[::step], shares[::step], style, where="post", color=color, label=label)
        limits += [scores[0], np.interp((2 + confidence_level) / 3, shares, scores)]
    ax.axhline(confidence_level, color="black", linestyle=":", linewidth=1)
    ax.set(xlabel="score (higher is more surprising)", ylabel="share of calibration rows")
    ax.set_xlim(min(limits) - 0.1, max(limits) + 0.1)
    return _with_legend(ax)


def plot_predicted_against_measured(
    points: ArrayLike, bounds: ArrayLike, y: ArrayLike, ax: Axes | None = None
) -> Axes:
    """Each row, marked by whether its interval held the measured value."""
    ax, labels = _axes(ax), np.asarray(y, dtype=float)
    rows = np.random.default_rng(0).permutation(len(labels))[:_MOST_POINTS]
    points, labels = np.asarray(points)[rows], labels[rows]
    held = covered(np.asarray(bounds)[rows], labels)
    ax.plot(
        labels[held], points[held], "o", color=_ADJUSTED, markersize=3, alpha=0.5, label="covered"
    )
    ax.plot(labels[~held], points[~held], "x", color=_MISSED, markersize=4, label="missed")
    middle = float(np.nanmean(labels))
    ax.axline((middle, middle), slope=1, color="black", linestyle=":", linewidth=1)
    ax.set(xlabel="measured", ylabel="predicted")
    return _with_legend(ax)


def plot_coverage(
    levels: ArrayLike,
    bounds: ArrayLike,
    unadjusted: ArrayLike,
    y: ArrayLike,
    ax: Axes | None = None,
) -> Axes:
    """Stated against achieved coverage, from bounds of shape (n, 2, levels)."""
    ax, stated, labels = _axes(ax), np.asarray(levels), np.asarray(y, dtype=float)
    for ends, color, label in ((unadjusted, _PLAIN, "unadjusted"), (bounds, _ADJUSTED, "adjusted")):
        found = [measure_coverage(each, labels) for each in np.moveaxis(np.asarray(ends), 2, 0)]
        ax.plot(stated, [f.coverage for f in found], "o-", color=color, markersize=3, label=label)
        ax.fill_between(
            stated, [f.low for f in found], [f.high for f in found], color=color, alpha=0.15, lw=0
        )
    ax.axline((0.9, 0.9), slope=1, color="black", linestyle=":", linewidth=1)
    ax.set(xlabel="stated coverage", ylabel="achieved coverage")
    return _with_legend(ax)


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _with_legend(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(-0.02, 1),
        ncols=3,
        frameon=False,
        fontsize="small",
        columnspacing=1,
        handlelength=1.4,
    )
    return ax
