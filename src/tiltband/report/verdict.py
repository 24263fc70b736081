"""The opening of the report: what differs, what was done, and how far to trust it."""

from dataclasses import dataclass

from tiltband.conformal.diagnostics import Diagnostic
from tiltband.pipeline import words
from tiltband.pipeline.bands import Bands
from tiltband.pipeline.evaluation import Evaluation, Scored
from tiltband.pipeline.trained import Trained
from tiltband.report.digest import Digest


@dataclass(frozen=True)
class Story:
    """All that a report tells."""

    label: str
    batch_name: str
    trained: Trained
    bands: Bands
    unadjusted: Bands
    level: float
    side: str
    facts: list[str]
    diagnostics: list[Diagnostic]
    digest: Digest
    scored: Scored | None


def what_was_done(story: Story) -> str:
    calibrator = story.bands.calibrator
    if calibrator.shift_.tilt.is_flat:
        text = "The intervals are sized by the model's errors on held-out training rows."
    else:
        text = (
            "The intervals are sized by the model's errors on held-out training rows, and rows "
            "with values like the batch's count for more."
        )
        if calibrator.conformity_score == "lsa" and calibrator.moves_predictions:
            text += " Each interval is also moved towards those values."
    if calibrator.hedged_:
        text += (
            " The batch may differ in more than its values, so each interval was widened to hold "
            "the unadjusted one too."
        )
    if found := calibrator.measured_coverage(story.level, side=story.side):
        text += f" {words.measured_sentence(found, story.level)}"
    return text


def trust(story: Story) -> tuple[bool, str]:
    """Whether all seems well, and why."""
    if story.scored:
        return _checked_trust(story.scored.evaluations[0])
    promise = f"About {words.percent(story.level)} of the true values should lie in their intervals"
    if story.diagnostics:
        return False, f"With care. {promise}, but the warnings below put that in doubt."
    if story.bands.calibrator.measured_coverage(story.level, side=story.side):
        return True, f"{promise}, provided that the measured rows were picked at random."
    return True, (
        f"{promise}, on average over the batch, provided that it differs from the training data "
        "only in how common high and low values are. New chemistry or a changed assay can lower "
        "that unseen. Measuring about 50 random rows would check it."
    )


def _checked_trust(found: Evaluation) -> tuple[bool, str]:
    coverage = found.adjusted.coverage
    return coverage.high >= found.level, (
        f"Of {coverage.rows:,} measured values, the intervals held "
        f"{words.coverage_phrase(coverage)}, {words.against_level(coverage, found.level)}. "
        f"Unadjusted intervals held {found.unadjusted.coverage.coverage:.1%}."
    )
