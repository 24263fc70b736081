"""Checks that turn bad numbers and options into errors that name the cause."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tiltband.errors import TiltbandError

Floats = NDArray[np.float64]
Rows = NDArray[Any] | slice


def finite_array(values: ArrayLike, name: str, *, ndim: int = 1, gaps: bool = False) -> Floats:
    """`values` as floats with `ndim` axes. With `gaps`, NaN is allowed; infinity never is."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise TiltbandError(f"{name} must hold numbers only: {error}.") from error
    if ndim == 1 and array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != ndim:
        raise TiltbandError(f"{name} must have {ndim} dimension(s), but has shape {array.shape}.")
    bad = np.isinf(array) if gaps else ~np.isfinite(array)
    if bad.any():
        kind = "infinite" if gaps else "NaN or infinite"
        raise TiltbandError(
            f"{name} has {bad.sum()} {kind} value(s), the first in row {np.argwhere(bad)[0, 0]}."
        )
    return array


def positive_array(values: ArrayLike, name: str, shape: tuple[int, ...]) -> Floats:
    """Positive numbers of the given shape. A single number stands for all."""
    single = np.ndim(values) == 0
    array = finite_array(
        np.ravel(values) if single else values, name, ndim=1 if single else len(shape)
    )
    if not single and array.shape != shape:
        raise TiltbandError(f"Mismatched lengths: {name} has shape {array.shape}, not {shape}.")
    if (array <= 0).any():
        raise TiltbandError(
            f"{name} must be positive, but row {np.argwhere(array <= 0)[0, 0]} is zero or negative."
        )
    return np.broadcast_to(array, shape)


def matching_labels(y: ArrayLike, rows: int, *, gaps: bool = False) -> Floats:
    """One label for each of `rows` rows."""
    labels = finite_array(y, "y", gaps=gaps)
    if len(labels) != rows:
        raise TiltbandError(f"Mismatched lengths: there are {rows} rows but {len(labels)} labels.")
    return labels


def confidence_levels(confidence_level: ArrayLike) -> Floats:
    """One or several levels, as a flat array."""
    levels = finite_array(np.atleast_1d(confidence_level), "The confidence level")
    if len(levels) == 0 or ((levels <= 0) | (levels >= 1)).any():
        raise TiltbandError(
            f"The confidence level must lie strictly between 0 and 1, such as 0.9 for 90%; "
            f"got {confidence_level!r}."
        )
    return levels


def ordered_range(label_range: ArrayLike | None) -> tuple[float, float] | None:
    """A (low, high) pair, of which either end may be infinite."""
    if label_range is None:
        return None
    try:
        low, high = np.asarray(label_range, dtype=np.float64)
        if low < high:
            return float(low), float(high)
    except (TypeError, ValueError):
        pass
    raise TiltbandError(f"The label range must be two numbers, low then high; got {label_range!r}.")


def one_of(value: object, choices: Collection[str], name: str) -> str:
    """The choice that `value` names. Hyphens and underscores are alike."""
    choice = value.replace("-", "_") if isinstance(value, str) else None
    if choice is None or choice not in choices:
        raise TiltbandError(f"Unknown {name} {value!r}. Choose from: {', '.join(choices)}.")
    return choice
