"""A predictive known only by its log-density, tilted by quadrature."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from tiltband.conformal.checks import Floats, Rows, finite_array, positive_array
from tiltband.conformal.predictive import LOG_SQRT_2PI, UNBOUNDED, Predictive, outermost_crossing
from tiltband.conformal.tilt import Tilt
from tiltband.errors import TiltbandError

# Nodes sit at center + scale·sinh(t): dense in the middle, and out to 1,500 scales for heavy tails.
_T = np.linspace(-8, 8, 801)
_OFFSETS = np.sinh(_T)
# A tail this far below the peak, in log-density, adds nothing to the integral.
_NEGLIGIBLE = 25.0
_LEAST_TAIL = 1e-15


class LogDensity(Predictive):
    """Any distribution for each row, given by a function that returns its log-density.

    Parameters
    ----------
    function : called as `function(y, *args)`, with `y` of shape (rows, k). It need not be
        normalised, and returns -inf outside the support.
    args : each one number, or an array with an entry for each row. One-dimensional arrays arrive
        as columns, so SciPy's `logpdf` functions work as they are.
    center, scale : roughly where each row's mass lies, and how wide it is. They place the nodes.

    Examples
    --------
    >>> from scipy import stats
    >>> LogDensity(stats.t.logpdf, args=(4, [1.0, 3.0]), center=[1.0, 3.0], scale=1).mean.round(6)
    array([1., 3.])
    """

    block_rows = 1024

    def __init__(
        self,
        function: Callable[..., ArrayLike],
        *,
        args: Sequence[ArrayLike] = (),
        center: ArrayLike,
        scale: ArrayLike,
    ) -> None:
        self._function = function
        self._center = finite_array(center, "center")[:, None]
        rows = len(self._center)
        self._scale = positive_array(scale, "scale", (rows,))[:, None]
        arrays = [np.asarray(arg) for arg in args]
        if any(array.ndim and len(array) != rows for array in arrays):
            raise TiltbandError(f"Mismatched lengths: each array in args needs {rows} rows.")
        self._args = [array[:, None] if array.ndim == 1 else array for array in arrays]
        #: Each tilt applied so far, with the labels outside which each row holds it constant.
        self._tilts: list[tuple[Tilt, Floats]] = []
        self._normalise()

    def _log_unnormalised(self, y: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = np.asarray(self._function(y, *self._args), dtype=np.float64)
        if values.shape != y.shape or not (values < np.inf).all():
            raise TiltbandError(
                f"The log-density must return an array of shape {y.shape} without NaN or +inf."
            )
        for tilt, held in self._tilts:
            values = values + tilt.log_ratio(np.clip(y, held[:, :1], held[:, 1:]))
        return values

    def _nodes(self) -> Floats:
        return self._center + self._scale * _OFFSETS

    def _masses(self) -> tuple[Floats, Floats]:
        """Each node's share of the probability, and the log of the normalising constant."""
        values = self._log_unnormalised(self._nodes())
        peak = values.max(axis=1, keepdims=True)
        if not np.isfinite(peak).all():
            raise TiltbandError("The density is zero all around a row's center: check `center`.")
        masses = np.exp(values - peak) * np.cosh(_T)
        total = masses.sum(axis=1, keepdims=True)
        return masses / total, peak + np.log(total * self._scale * (_T[1] - _T[0]))

    def _normalise(self) -> None:
        rows = len(self._center)
        self.mean, self._log_total = np.zeros(rows), np.zeros((rows, 1))
        for block, part in self.blocks():
            masses, self._log_total[block] = part._masses()
            self.mean[block] = part._center[:, 0] + part._scale[:, 0] * (masses @ _OFFSETS)

    def __getitem__(self, rows: Rows) -> Self:
        part = copy(self)
        part._center, part._scale = self._center[rows], self._scale[rows]
        part.mean, part._log_total = self.mean[rows], self._log_total[rows]
        part._args = [arg[rows] if arg.ndim else arg for arg in self._args]
        part._tilts = [(tilt, held[rows]) for tilt, held in self._tilts]
        return part

    def tilted(self, tilt: Tilt, within: tuple[float, float] = UNBOUNDED) -> Self:
        if tilt.is_flat:
            return self
        held = np.empty((len(self), 2))
        for block, part in self.blocks():
            values = part._log_unnormalised(part._nodes()) + tilt.log_ratio(part._nodes())
            dies_out = values[:, [0, -1]] < values.max(axis=1, keepdims=True) - _NEGLIGIBLE
            held[block] = np.where(dies_out.all(axis=1, keepdims=True), UNBOUNDED, within)
            if within == UNBOUNDED and not dies_out.all():
                raise TiltbandError(
                    "These tails are too heavy for the tilted density to have an integral. "
                    "Give `within`, the labels outside which the tilt is held constant."
                )
        result = copy(self)
        result._tilts = [*self._tilts, (tilt, held)]
        result._normalise()
        return result

    def _surprises(self, y: Floats) -> Floats:
        return self._log_total - self._log_unnormalised(y) - LOG_SQRT_2PI

    def surprise(self, y: Floats) -> Floats:
        return self._surprises(y[:, None])[:, 0]

    def level_set_end(self, threshold: Floats | float, direction: int) -> Floats:
        nodes = self._nodes()
        return outermost_crossing(
            self.surprise, nodes, self._surprises(nodes), threshold, direction
        )

    def _cdf_at_nodes(self) -> Floats:
        masses, _ = self._masses()
        return masses.cumsum(axis=1) - masses / 2

    def normal_score(self, y: Floats) -> Floats:
        t = np.arcsinh((y - self._center[:, 0]) / self._scale[:, 0])
        below = [np.interp(at, _T, cdf) for at, cdf in zip(t, self._cdf_at_nodes(), strict=True)]
        return ndtri(np.clip(below, _LEAST_TAIL, 1 - _LEAST_TAIL))

    def label_at(self, normal_score: Floats | float) -> Floats:
        below = np.broadcast_to(ndtr(normal_score), len(self))
        t = [np.interp(p, cdf, _T) for p, cdf in zip(below, self._cdf_at_nodes(), strict=True)]
        labels = self._center[:, 0] + self._scale[:, 0] * np.sinh(t)
        unresolved = np.minimum(below, 1 - below) <= 2 * _LEAST_TAIL
        return np.where(unresolved, np.copysign(np.inf, normal_score), labels)
