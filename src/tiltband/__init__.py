"""Regression prediction intervals that keep their coverage under label shift."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tiltband.errors import TiltbandError, TiltbandWarning
from tiltband.version import __version__ as __version__

if TYPE_CHECKING:
    from tiltband.conformal.calibrator import Calibrator
    from tiltband.conformal.gaussian import Gaussian
    from tiltband.conformal.log_density import LogDensity
    from tiltband.conformal.mixture import Mixture
    from tiltband.regressor import LabelShiftRegressor, load

__all__ = [
    "Calibrator",
    "Gaussian",
    "LabelShiftRegressor",
    "LogDensity",
    "Mixture",
    "TiltbandError",
    "TiltbandWarning",
    "load",
]

# Imported on first use, so that `tiltband --help` does not wait for SciPy and scikit-learn.
_HOMES = {
    "Calibrator": "conformal.calibrator",
    "Gaussian": "conformal.gaussian",
    "LabelShiftRegressor": "regressor",
    "LogDensity": "conformal.log_density",
    "Mixture": "conformal.mixture",
    "load": "regressor",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tiltband' has no attribute {name!r}")
    return getattr(import_module(f"tiltband.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
