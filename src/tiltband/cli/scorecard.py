"""What `evaluate` finds, as text or JSON."""

import json
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from tiltband.cli.batch import Adapted, read_measurements
from tiltband.cli.console import account_for, print_table, say, tell
from tiltband.conformal.checks import Floats
from tiltband.errors import TiltbandError
from tiltband.pipeline.evaluation import Evaluation, Group, Quality, Scored
from tiltband.pipeline.trained import Predicted
from tiltband.pipeline.words import percent
from tiltband.report.digest import Digest
from tiltband.screening.answers import Tally
from tiltband.tables import LeftOut


@dataclass(frozen=True)
class Scorecard:
    tally: Tally
    digest: Digest
    scored: Scored
    #: With a threshold: the mean stated probability, the share above it, and the Brier score.
    above: dict[str, float] | None


def score_batch(
    batch: Adapted, target_column: str | None, *, strict: bool, for_report: bool
) -> Scorecard:
    table, predicted = batch.library.whole()
    question, tally, digest = batch.question, Tally(), Digest()
    answers = question.answer(batch.bands, predicted)
    tally.add(answers)
    if for_report:
        batch.add_to(digest, table, predicted, answers)

    parsed = read_measurements(table, batch.library.scorer.saved.trained, target_column)
    left_out = LeftOut()
    left_out.add(table.lines, parsed.reasons)
    account_for(left_out, len(table), strict=strict)
    known = ~np.isnan(parsed.values + predicted.mean)
    used = known & _were_measured(batch, predicted, parsed.values)
    if used.any():
        say(f"{used.sum():,} rows are in the --measured file too, and are not scored.")
    rows = np.flatnonzero(known & ~used)
    if len(rows) == 0:
        raise TiltbandError(f"{table.source} has no usable row with a label to score against.")

    labels = parsed.values[rows]
    kept = Predicted(predicted.mean[rows], predicted.std[rows], [""] * len(rows))
    unadjusted = question.bounds(batch.unadjusted, kept)
    evaluations = [
        Evaluation.of(
            answers.points[rows], answers.bounds[rows, :, k], unadjusted[:, :, k], labels, level
        )
        for k, level in enumerate(question.levels)
    ]
    above = None
    if answers.above is not None and question.threshold is not None:
        stated, happened = answers.above[rows], labels > question.threshold
        above = {
            "threshold": question.threshold,
            "stated": stated.mean(),
            "observed": happened.mean(),
        }
        above["brier_score"] = float(np.mean((stated - happened) ** 2))
    return Scorecard(tally, digest, Scored(kept, labels, evaluations), above)


def _were_measured(batch: Adapted, predicted: Predicted, labels: Floats) -> np.ndarray:
    """Rows that recalibrated the intervals would flatter them."""
    found = np.zeros(len(labels), dtype=bool)
    adaptation = batch.bands.adaptation
    if adaptation is None or adaptation.measured is None:
        return found
    scaled = batch.bands.units.to_model(labels)
    for mean, std, label in adaptation.measured.T:
        found |= (scaled == label) & (np.abs(predicted.mean - mean) < 1e-5 * std)
    return found


def print_text(batch: Adapted, card: Scorecard) -> None:
    for line in batch.summary(card.tally):
        tell(line)
    for found in card.scored.evaluations:
        tell(f"\n{percent(found.level)} intervals against {len(card.scored.labels):,} labels")
        rows = [
            [
                name,
                f"{q.coverage.coverage:.3f}",
                f"{q.coverage.low:.3f} to {q.coverage.high:.3f}",
                f"{q.length:.3g}",
                f"{q.interval_score:.3g}",
            ]
            for name, q in (("adjusted", found.adjusted), ("unadjusted", found.unadjusted))
        ]
        print_table(["", "coverage", "95% confidence", "length", "interval score"], rows)
        _print_groups("predicted value", found.by_predicted_value)
        _print_groups("interval length", found.by_length)
    if above := card.above:
        tell(
            f"\nAbove {above['threshold']:g}: {above['stated']:.1%} stated, "
            f"{above['observed']:.1%} observed. Brier score {above['brier_score']:.3g}."
        )


def _print_groups(name: str, groups: list[Group]) -> None:
    rows = []
    for group in groups:
        cells = [f"{group.low:.3g} to {group.high:.3g}", f"{group.adjusted.coverage.rows:,}"]
        for quality in (group.adjusted, group.unadjusted):
            cells += [f"{quality.coverage.coverage:.3f}", f"{quality.length:.3g}"]
        rows.append(cells)
    tell("")
    print_table([name, "rows", "coverage", "length", "unadjusted coverage", "length"], rows)


def print_json(batch: Adapted, card: Scorecard) -> None:
    calibrator, levels = batch.bands.calibrator, list(map(_level_fields, card.scored.evaluations))
    measured = calibrator.measured_coverage(batch.question.levels[0], side=batch.question.side)
    shift = asdict(calibrator.shift_)
    result = {
        **levels[0],
        "skipped": card.tally.rows - len(card.scored.labels),
        "slope": shift["slope"],
        "shift": shift | {"setting": str(calibrator.shift_), "hedged": calibrator.hedged_},
        "measured": measured and asdict(measured),
        "above": card.above,
        "diagnostics": [asdict(diagnostic) for diagnostic in batch.diagnostics(card.tally)],
        "levels": levels,
    }
    # JSON has no infinity, so an infinite length becomes null.
    print(json.dumps(json.loads(json.dumps(result), parse_constant=lambda _: None), indent=2))


def _level_fields(found: Evaluation) -> dict[str, Any]:
    def groups(parts: list[Group]) -> list[dict[str, Any]]:
        return [{"from": g.low, "to": g.high, **_pair(g.adjusted, g.unadjusted)} for g in parts]

    return {
        "confidence": found.level,
        **_pair(found.adjusted, found.unadjusted),
        "by_predicted_value": groups(found.by_predicted_value),
        "by_length": groups(found.by_length),
    }


def _pair(adjusted: Quality, unadjusted: Quality) -> dict[str, Any]:
    def fields(quality: Quality) -> dict[str, float]:
        found = quality.coverage
        return {
            "coverage": found.coverage,
            "coverage_low": found.low,
            "coverage_high": found.high,
            "length": quality.length,
            "interval_score": quality.interval_score,
        }

    return {"rows": adjusted.coverage.rows, **fields(adjusted), "unadjusted": fields(unadjusted)}
