"""A shift and a calibration in plain words, for the terminal and the report."""

import numpy as np

from tiltband.conformal.metrics import Coverage
from tiltband.pipeline.bands import Bands

CALIBRATION_WORDS = {
    "split": "rows that the model never saw",
    "leave_one_out": "rows, each predicted by a model without it",
    "forward": "rows, each predicted from earlier ones",
}


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def shift_sentence(bands: Bands, label: str) -> str:
    """How the batch differs from the training data, in the label's units."""
    shift = bands.calibrator.shift_
    if shift.method == "none":
        return "No shift was looked for: the batch is taken to be like the training data."
    if shift.tilt.is_flat:
        return "No shift can be told from this batch, so it is taken to be like the training data."
    if shift.curvature == 0 and abs(shift.slope) < 2 * shift.standard_error:
        return f"The batch's {label} values show no clear shift from the training data's."
    amount = abs(shift.mean_change)
    size = f"{10**amount:.3g} times" if bands.units.log else f"{amount:.3g}"
    verb = "are taken to run" if shift.method == "stated" else "seem to run"
    way = "higher" if shift.mean_change > 0 else "lower"
    sentence = f"The batch's {label} values {verb} {size} {way} than the training data's on average"
    if shift.curvature:
        sentence += f", with {shift.spread_ratio:.2g} times their spread"
    return sentence + "."


def slope_phrase(bands: Bands) -> str:
    shift = bands.calibrator.shift_
    phrase = f"slope {_with_error(shift.slope, shift.standard_error)}"
    if shift.curvature:
        phrase += f", curvature {_with_error(shift.curvature, shift.curvature_error)}"
    return phrase + (" per log10 unit" if bands.units.log else "")


def repeat_flags(bands: Bands) -> str:
    """The options that give the same adjustment on another batch."""
    return f"--shift {bands.calibrator.shift_}" + (" --hedge" if bands.calibrator.hedged_ else "")


def coverage_phrase(found: Coverage) -> str:
    return f"{found.coverage:.1%} (95% confidence interval {found.low:.1%} to {found.high:.1%})"


def against_level(found: Coverage, level: float) -> str:
    if found.low <= level <= found.high:
        return f"in line with the stated {percent(level)}"
    return f"{'less' if found.high < level else 'more'} than the stated {percent(level)}"


def measured_sentence(found: Coverage, level: float) -> str:
    return (
        f"Of the {found.rows:,} measured rows, the intervals covered {coverage_phrase(found)}, "
        f"{against_level(found, level)}. They were then recalibrated on those rows."
    )


def _with_error(value: float, error: float) -> str:
    return f"{value:.3g} ± {error:.2g}" if 0 < error < np.inf else f"{value:.3g}"
