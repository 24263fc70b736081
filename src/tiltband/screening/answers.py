"""What each row is told, and the running totals of a whole file."""

import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from tiltband.conformal import checks, notes
from tiltband.conformal.checks import Floats
from tiltband.conformal.diagnostics import MEASURE, Diagnostic
from tiltband.conformal.scores import SIDES
from tiltband.errors import TiltbandWarning
from tiltband.pipeline.bands import Bands
from tiltband.pipeline.trained import FAR_NOTE, Predicted, join_notes
from tiltband.tables.output import Added

# One training row in 200 is far by definition, so a batch stands out at ten times that.
_MANY_FAR = 0.05
# Lengths are counted by their leading bits, which gives their median to four digits.
_DROPPED_BITS = 38


@dataclass(frozen=True)
class Question:
    levels: tuple[float, ...] = (0.9,)
    side: str = "both"
    threshold: float | None = None

    def __post_init__(self) -> None:
        checks.confidence_levels(self.levels)
        checks.one_of(self.side, SIDES, "side")
        checks.finite_array([self.threshold or 0], "The threshold")

    def column_names(self, label: str) -> list[str]:
        marks = [f"_{100 * level:.10g}" for level in self.levels] if self.levels[1:] else [""]
        ends = [f"{label}_{end}{mark}" for mark in marks for end in ("lower", "upper")]
        above = [] if self.threshold is None else [f"{label}_p_above"]
        return [f"{label}_pred", *ends, *above, f"{label}_note"]

    def bounds(self, bands: Bands, predicted: Predicted) -> Floats:
        """Of shape (n, 2, levels). `Tally` gives their warnings once for the whole file."""
        with warnings.catch_warnings(action="ignore", category=TiltbandWarning):
            return bands.bounds(predicted, list(self.levels), self.side)

    def answer(self, bands: Bands, predicted: Predicted) -> "Answers":
        bounds = self.bounds(bands, predicted)
        remarks = list(predicted.notes)
        unbounded, empty = notes.unbounded_rows(bounds, self.side), notes.empty_rows(bounds)
        if bands.units.log and self.side != "upper" and bands.calibrator.label_range is None:
            unbounded |= (bounds[:, 0] == 0).any(axis=1)
        for rows, note in ((unbounded, notes.UNBOUNDED_NOTE), (empty, notes.EMPTY_NOTE)):
            for row in np.flatnonzero(rows):
                remarks[row] = join_notes(remarks[row], note)
        above = (
            None if self.threshold is None else bands.probability_above(predicted, self.threshold)
        )
        return Answers(bands.points(predicted), bounds, above, remarks)


@dataclass(frozen=True)
class Answers:
    points: Floats
    bounds: Floats
    above: Floats | None
    notes: list[str]

    def columns(self, names: list[str]) -> Added:
        ends = self.bounds.transpose(2, 1, 0).reshape(-1, len(self.points))
        above = [] if self.above is None else [self.above]
        return dict(zip(names, [self.points, *ends, *above, self.notes], strict=True))


@dataclass
class Tally:
    rows: int = 0
    done: int = 0
    _noted: Counter[str] = field(default_factory=Counter)
    _lengths: Counter[int] = field(default_factory=Counter)

    def add(self, answers: Answers) -> None:
        usable = ~np.isnan(answers.points)
        self.rows, self.done = self.rows + len(usable), self.done + int(usable.sum())
        kinds = (FAR_NOTE, notes.UNBOUNDED_NOTE, notes.EMPTY_NOTE)
        self._noted.update(kind for note in answers.notes if note for kind in kinds if kind in note)
        lengths = answers.bounds[usable, 1, 0] - answers.bounds[usable, 0, 0]
        self._lengths.update((lengths.view(np.int64) >> _DROPPED_BITS).tolist())

    @property
    def median_length(self) -> float:
        """At the first level."""
        keys, counts = np.array(sorted(self._lengths.items())).T
        middle = keys[np.searchsorted(counts.cumsum(), [self.done / 2, (self.done + 1) / 2])]
        return float((middle << _DROPPED_BITS).view(np.float64).mean())

    def diagnostics(self, effective_rows: float) -> Iterator[Diagnostic]:
        counts = self._noted[notes.UNBOUNDED_NOTE], self._noted[notes.EMPTY_NOTE]
        yield from notes.count_warnings(*counts, effective_rows)
        if (far := self._noted[FAR_NOTE]) > _MANY_FAR * self.done:
            yield Diagnostic(
                "far_rows",
                f"{far:,} of the {self.done:,} rows are far from all training data, and may be "
                "covered less often. Each has a note.",
                f"Add training rows like them. {MEASURE}",
            )
