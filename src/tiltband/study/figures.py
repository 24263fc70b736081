"""The paper's two figures."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tiltband.atomic import atomic_path
from tiltband.errors import TiltbandWarning
from tiltband.study.cases import Case
from tiltband.study.dataset import Dataset
from tiltband.study.methods import METHODS
from tiltband.study.outcomes import COVERAGE, LENGTH, Series
from tiltband.study.trial import Trial

_MARKERS = "os^Dv<>P"


def draw_figures(
    found: list[Series],
    dataset: Dataset,
    tilts: list[Case],
    level: float,
    folder: Path,
    *,
    per_sd: bool,
) -> None:
    label = "slope per standard deviation" if per_sd else "slope"
    _draw_sweep(found, level, label, folder / "coverage_and_length.png")
    steepest = min(tilts, key=lambda case: (-abs(float(case.name)), float(case.name)))
    shown = list(dict.fromkeys([Case.tilted(0), steepest]))
    _draw_score_cdfs(Trial(dataset, 0), shown, level, folder / "score_cdfs.png")


def _draw_sweep(found: list[Series], level: float, slope_label: str, path: Path) -> None:
    """Coverage and length against slope, with bands of one standard deviation over the seeds."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    axes = figure.subplots(1, 2, sharex=True)
    tilted = sorted((s for s in found if s.slope is not None), key=lambda s: float(s.case))
    for index, method in enumerate(dict.fromkeys(series.method for series in tilted)):
        own = [series for series in tilted if series.method == method]
        slopes = [float(series.case) for series in own]
        for ax, column in zip(axes, (COVERAGE, LENGTH), strict=True):
            mean, sd = np.array([(s.mean(column), s.sd(column)) for s in own]).T
            marker = _MARKERS[index % len(_MARKERS)]
            (line,) = ax.plot(slopes, mean, marker=marker, markersize=4, label=method)
            ax.fill_between(slopes, mean - sd, mean + sd, color=line.get_color(), alpha=0.1, lw=0)
    axes[0].axhline(level, color="black", linestyle=":", linewidth=1)
    axes[0].set(xlabel=slope_label, ylabel="coverage")
    axes[1].set(xlabel=slope_label, ylabel="mean interval length")
    axes[0].invert_xaxis()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    figure.suptitle(f"{found[0].dataset}, {len(found[0].outcomes):,} seeds", parse_math=False)
    _save(figure, path)


def _draw_score_cdfs(trial: Trial, cases: list[Case], level: float, path: Path) -> None:
    """The weighted distribution of the published source and LSA scores, in one trial."""
    figure = Figure(figsize=(4.5 * len(cases), 3.8), layout="constrained")
    axes = figure.subplots(1, len(cases), sharey=True, squeeze=False)[0]
    test, population = trial.predictions("ridge-40").test, trial.dataset.labels
    for ax, case in zip(axes, cases, strict=True):
        (rows,) = case.draw(population[trial.test], population, test.mean, trial.seed)
        ends = []
        for name, style in (("source", "-"), ("lsa", "--")):
            with warnings.catch_warnings(action="ignore", category=TiltbandWarning):
                adapted = METHODS[name].calibrator(trial).adapt(test[rows])
            scores, shares = adapted.score_distribution()
            quantile, end = np.interp([level, (3 + level) / 4], shares, scores)
            label = f"{name}: quantile {quantile:.2f}"
            (line,) = ax.step(scores, shares, style, where="post", label=label)
            ax.axvline(quantile, color=line.get_color(), linewidth=0.8)
            ends += [scores[0], end]
        ax.axhline(level, color="black", linestyle=":", linewidth=1)
        ax.set(xlabel="score", title=f"slope {case.name}", xlim=(min(ends) - 0.1, max(ends) + 0.1))
        ax.legend(loc="lower right")
    axes[0].set_ylabel("weighted share of calibration rows")
    _save(figure, path)


def _save(figure: Figure, path: Path) -> None:
    with atomic_path(path) as temporary:
        figure.savefig(temporary, format="png", dpi=110)
