"""What `predict` and `evaluate` share: from their options to a batch with its shift found."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tiltband.cli.console import account_for, progress, say, warn
from tiltband.cli.options import read_options
from tiltband.conformal.checks import Floats
from tiltband.conformal.diagnostics import Diagnostic
from tiltband.errors import TiltbandError, TiltbandWarning
from tiltband.pipeline import words
from tiltband.pipeline.bands import Bands
from tiltband.pipeline.evaluation import Scored
from tiltband.pipeline.labelled import first_reasons, usable_labels
from tiltband.pipeline.trained import Predicted, Trained
from tiltband.report.digest import Digest
from tiltband.report.verdict import Story
from tiltband.screening.answers import Answers, Question, Tally
from tiltband.screening.library import Execution, Library, open_library
from tiltband.screening.scorer import Scorer
from tiltband.tables import (
    LeftOut,
    Parsed,
    ReadOptions,
    Table,
    check_output,
    find_column,
    read_table,
)
from tiltband.tables.writing import check_apart
from tiltband.workers import count_jobs


@dataclass(frozen=True)
class Adapted:
    library: Library
    question: Question
    bands: Bands
    unadjusted: Bands

    @property
    def label(self) -> str:
        """The Y of the output's columns."""
        name = (self.library.scorer.saved.trained.target_column or "").strip()
        return "Y" if not name or name.isdecimal() else name

    def summary(self, tally: Tally) -> list[str]:
        calibrator, level = self.bands.calibrator, self.question.levels[0]
        meaning = words.shift_sentence(self.bands, self.label)
        lines = [
            f"Rows: {tally.done:,} done, {tally.rows - tally.done:,} skipped.",
            f"Shift: {words.slope_phrase(self.bands)}. {meaning}",
            f"To repeat it on another batch: {words.repeat_flags(self.bands)}",
            f"Effective calibration size: {calibrator.shift_.effective_sample_size:,.0f} "
            f"of {len(calibrator.labels_):,} rows.",
        ]
        if found := calibrator.measured_coverage(level, side=self.question.side):
            lines.append(words.measured_sentence(found, level))
        if self.question.side == "both":
            lines.append(
                f"Median length of the {words.percent(level)} intervals: {tally.median_length:.3g}."
            )
        return lines

    def diagnostics(self, tally: Tally) -> list[Diagnostic]:
        calibrator = self.bands.calibrator
        return [
            *calibrator.diagnostics_,
            *tally.diagnostics(calibrator.shift_.effective_sample_size),
        ]

    def warn_of(self, tally: Tally) -> None:
        for diagnostic in self.diagnostics(tally):
            warn(str(diagnostic))

    def add_to(self, digest: Digest, table: Table, predicted: Predicted, answers: Answers) -> None:
        unadjusted = self.question.bounds(self.unadjusted, predicted)[:, :, 0]
        values = np.column_stack(
            [answers.points, answers.bounds[:, :, 0], unadjusted, predicted.std]
        )
        digest.add(table, self.library.structure_index, values, answers.notes)

    def write_report(
        self, path: Path, tally: Tally, digest: Digest, scored: Scored | None = None
    ) -> None:
        from tiltband.report.page import write_page

        story = Story(
            label=self.label,
            batch_name=Path(self.library.name).name,
            trained=self.library.scorer.saved.trained,
            bands=self.bands,
            unadjusted=self.unadjusted,
            level=self.question.levels[0],
            side=self.question.side,
            facts=self.summary(tally),
            diagnostics=self.diagnostics(tally),
            digest=digest,
            scored=scored,
        )
        write_page(story, path)


@contextmanager
def adapted_batch(given: dict[str, Any], *, needs_labels: bool = False) -> Iterator[Adapted]:
    """`given` holds the command's arguments by name."""
    model, data, output = given["model"], given["data"], given.get("output")
    _check_outputs(output, given["report"], [model, data, given["measured"]])
    levels = tuple(dict.fromkeys(given["confidence"] or [0.9]))
    question = Question(levels, given["side"], given.get("threshold"))
    reading = read_options(
        *(given[name] for name in ("sheet", "separator", "text_encoding", "decimal", "header"))
    )
    scorer = _scorer(model, given)
    trained = scorer.saved.trained
    flags = {name: given[name] for name in ("shift", "quantile", "label_range", "hedge")}
    flags["conformity_score"] = given["score"]
    method = replace(scorer.saved.method, **{name: v for name, v in flags.items() if v is not None})
    bands = Bands.of(trained, method)
    measured = _read_measured(given, scorer, reading) if given["measured"] else None
    execution = Execution(
        count_jobs(given["jobs"]),
        given["scheduler"],
        given["chunk_rows"],
        given.get("restart", False),
    )
    with open_library(
        data, reading, scorer, execution, output, [method, question, given["strict"]]
    ) as library:
        if needs_labels:
            label_index(library.head, trained, given["target_column"])
        if library.spool.rows:
            say(f"Resuming after {library.spool.rows:,} finished rows.")
        with progress("Predicting") as advance:
            library.score(advance)
        account_for(library.left_out(), library.spool.rows, strict=given["strict"])
        batch = library.spool.batch()
        if batch.size == 0:
            raise TiltbandError(
                f"No row of {library.name} is usable, so there is nothing to predict."
            )
        with warnings.catch_warnings(action="ignore", category=TiltbandWarning):
            bands = bands.adapt(batch)
        if measured:
            bands = bands.recalibrate(*measured)
        yield Adapted(library, question, bands, Bands.of(trained, replace(method, shift="none")))


def label_index(table: Table, trained: Trained, stated: str | None) -> int:
    name = stated or trained.target_column
    if name is None:
        raise TiltbandError("This model does not know its label's name. Give --target-column.")
    try:
        return find_column(table, name)
    except TiltbandError as error:
        if stated:
            raise
        raise TiltbandError(f"{error} Name the measured values with --target-column.") from None


def read_measurements(table: Table, trained: Trained, stated: str | None) -> Parsed:
    labels = usable_labels(table, label_index(table, trained, stated), trained.units)
    for sentence in labels.warnings:
        warn(sentence)
    return labels


def _scorer(model: Path, given: dict[str, Any]) -> Scorer:
    try:
        content = model.read_bytes()
    except OSError as error:
        raise TiltbandError(f"Cannot read the model {model}: {error.strerror}.") from error
    names = ("smiles_column", "feature_columns", "encoder", "trust_remote_code")
    return Scorer(content, str(model), **{name: given[name] for name in names})


def _check_outputs(output: str | None, report: Path | None, inputs: list[Any]) -> None:
    if output is not None:
        check_output(output, inputs)
    if report is not None:
        check_apart(report, inputs)
        if output is not None and report.resolve() == Path(output).resolve():
            raise TiltbandError("--report and --output name the same file.")


def _read_measured(
    given: dict[str, Any], scorer: Scorer, reading: ReadOptions
) -> tuple[Predicted, Floats]:
    table, left_out = read_table(given["measured"], reading), LeftOut()
    parsed = read_measurements(table, scorer.saved.trained, given["target_column"])
    labels = parsed.values
    task = scorer.task(table, scorer.smiles_index(table))
    if isinstance(task, list):
        # A copy of the whole batch with a few values filled in needs only those rows encoded.
        task = ["" if gap else smiles for smiles, gap in zip(task, np.isnan(labels), strict=True)]
    predicted = scorer(task)
    left_out.add(table.lines, first_reasons(parsed.reasons, predicted.problems))
    for sentence in left_out.summary(len(table)):
        warn(f"In {table.source}: {sentence}")
    if left_out.count == len(table):
        raise TiltbandError(f"{table.source} has no usable row with a measured value.")
    return predicted, labels
