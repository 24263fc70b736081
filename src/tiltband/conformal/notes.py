"""Intervals that need a word of explanation: those with no end, and those with no width."""

from collections.abc import Iterator

import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.conformal.diagnostics import Diagnostic
from tiltband.conformal.scores import SIDES

UNBOUNDED_NOTE = "infinite bound: too few effective calibration rows for this level"
EMPTY_NOTE = "empty set: too uncertain for any value to conform; both bounds show the likeliest one"


def unbounded_rows(bounds: Floats, side: str) -> np.ndarray:
    """From bounds of shape (n, 2, k), the rows where an end that was asked for is infinite."""
    ends = bounds if side == "both" else bounds[:, [(SIDES[side][0] + 1) // 2]]
    return _any_by_row(np.isinf(ends))


def empty_rows(bounds: Floats) -> np.ndarray:
    """The rows whose set is empty, and which the paper's clipping turned into a point."""
    return _any_by_row(bounds[:, 0] == bounds[:, 1])


def _any_by_row(flags: np.ndarray) -> np.ndarray:
    # Reducing along short axes is slow, and nearly always there is nothing to find.
    if not flags.any():
        return np.zeros(len(flags), dtype=bool)
    return np.asarray(flags.reshape(len(flags), -1).any(axis=1))


def interval_warnings(bounds: Floats, side: str, effective_rows: float) -> Iterator[Diagnostic]:
    return count_warnings(
        int(unbounded_rows(bounds, side).sum()),
        int(empty_rows(bounds).sum()),
        effective_rows,
    )


def count_warnings(unbounded: int, empty: int, effective_rows: float) -> Iterator[Diagnostic]:
    if unbounded:
        yield Diagnostic(
            "infinite_bounds",
            f"{unbounded} row(s) have an infinite bound: {effective_rows:.0f} effective "
            "calibration rows cannot support this confidence level for them.",
            "Lower --confidence, give a finite --label-range, or add training rows.",
        )
    if empty:
        yield Diagnostic(
            "empty_sets",
            f"{empty} row(s) are so uncertain that no value conforms. Their interval is a single "
            "point, which is a sign of doubt and not of precision.",
            "Raise --confidence, or use --score residual to give every row a width.",
        )
