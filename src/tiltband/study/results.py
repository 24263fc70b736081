"""A benchmark's tables."""

import csv
from collections.abc import Iterator
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
from scipy.special import stdtr

from tiltband.atomic import atomic_path
from tiltband.study.outcomes import (
    COVERAGE,
    LENGTH,
    PROBABILITY_EDGES,
    SLOPE,
    SUMS,
    UNBOUNDED,
    Series,
)

Row = tuple[object, ...]
_SUMMARY = "seeds,coverage,coverage_sd,length,length_sd"


def write_results(found: list[Series], folder: Path) -> None:
    slopes = [(s.dataset, s.method, s.case, *_summary(s)) for s in found if s.slope is not None]
    _write(folder / "results.csv", f"dataset,method,slope,{_SUMMARY}", slopes)
    _write(
        folder / "details.csv",
        f"dataset,method,case,{_SUMMARY},unbounded,true_slope,slope_found,slope_found_sd",
        [
            (
                s.dataset,
                s.method,
                s.case,
                *_summary(s),
                s.mean(UNBOUNDED),
                s.slope,
                s.mean(SLOPE),
                s.sd(SLOPE),
            )
            for s in found
        ],
    )
    _write(
        folder / "t_tests.csv",
        "dataset,case,method,against,length_change,p_value",
        list(_t_tests(found)),
    )
    _write(
        folder / "probabilities.csv",
        "dataset,method,case,from,to,rows,stated,observed",
        list(_probabilities(found)),
    )


def paired_p_value(first: Series, second: Series) -> float:
    """Two-sided, of the paired t-test on the seeds' mean lengths."""
    differences = first.outcomes[:, LENGTH] - second.outcomes[:, LENGTH]
    if len(differences) < 2 or np.ptp(differences) == 0:
        return np.nan
    statistic = differences.mean() / differences.std(ddof=1) * np.sqrt(len(differences))
    return float(2 * stdtr(len(differences) - 1, -abs(statistic)))


def _summary(series: Series) -> Row:
    columns = [f(column) for column in (COVERAGE, LENGTH) for f in (series.mean, series.sd)]
    return len(series.outcomes), *columns


def _t_tests(found: list[Series]) -> Iterator[Row]:
    for other, series in combinations(found, 2):
        if (series.dataset, series.case, len(series.outcomes)) == (
            other.dataset,
            other.case,
            len(other.outcomes),
        ):
            change = series.mean(LENGTH) / other.mean(LENGTH) - 1 if other.mean(LENGTH) else None
            yield (
                series.dataset,
                series.case,
                series.method,
                other.method,
                change,
                paired_p_value(series, other),
            )


def _probabilities(found: list[Series]) -> Iterator[Row]:
    for series in found:
        sums = series.outcomes[:, SUMS].sum(axis=0).reshape(3, -1).T
        for edges, (rows, stated, observed) in zip(pairwise(PROBABILITY_EDGES), sums, strict=True):
            if rows:
                yield (
                    series.dataset,
                    series.method,
                    series.case,
                    *edges,
                    int(rows),
                    stated / rows,
                    observed / rows,
                )


def _write(path: Path, header: str, rows: list[Row]) -> None:
    with atomic_path(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header.split(","))
        writer.writerows([_cell(value) for value in row] for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.6g}"
    return value
