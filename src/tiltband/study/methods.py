"""The methods that a benchmark compares: a fit, and the settings of the calibrator on top of it."""

from dataclasses import dataclass

from tiltband.conformal.calibrator import Calibrator
from tiltband.conformal.tilt import Tilt
from tiltband.study.trial import Trial


@dataclass(frozen=True)
class StudyMethod:
    fit: str
    score: str = "lsa"
    shift: str = "auto"
    #: As in the paper: one part estimates the shift, another calibrates, with pseudo-label weights.
    published: bool = False

    @property
    def is_oracle(self) -> bool:
        return self.shift == "true"

    def calibrator(self, trial: Trial, true_tilt: Tilt | None = None) -> Calibrator:
        """Only an oracle is ever passed the true tilt."""
        rows = trial.predictions(self.fit)
        calibrator = Calibrator(
            conformity_score=self.score,
            shift=true_tilt if self.is_oracle else self.shift,
            quantile="pseudo_label" if self.published else "exact",
        )
        if not self.published:
            return calibrator.fit(rows.source, rows.source_labels)
        weight, held = slice(len(trial.weight)), slice(len(trial.weight), None)
        shift_rows = rows.source[weight], rows.source_labels[weight]
        return calibrator.fit(rows.source[held], rows.source_labels[held], shift_rows=shift_rows)


_PAPER_SCORES = ("residual", "source", "lsa")
METHODS = {
    "unweighted": StudyMethod("ridge-40", "residual", "none", published=True),
    **{
        score: StudyMethod("ridge-40", score, "logistic", published=True) for score in _PAPER_SCORES
    },
    **{
        f"{score}-gaussian-mean": StudyMethod("ridge-40", score, "gaussian_mean", published=True)
        for score in _PAPER_SCORES
    },
    "oracle": StudyMethod("ridge-40", shift="true"),
    "lsa-auto": StudyMethod("ridge-40"),
    "lsa-unadjusted": StudyMethod("ridge-40", shift="none"),
    "plain-process-40": StudyMethod("plain-process-40"),
    "process-40": StudyMethod("process-40"),
    "bayesian-ridge": StudyMethod("bayesian_ridge"),
    "default": StudyMethod("auto"),
    "default-oracle": StudyMethod("auto", shift="true"),
    "default-unadjusted": StudyMethod("auto", shift="none"),
    "default-source": StudyMethod("auto", "source"),
}
USUAL_METHODS = ("unweighted", "residual", "source", "lsa", "oracle", "default")
