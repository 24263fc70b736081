"""The noise model: each row's variance, from a first guess and signs of difficulty."""

import warnings
from dataclasses import dataclass

import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.models.groups import folds
from tiltband.models.scaling import Scaler
from tiltband.models.training import Indices
from tiltband.models.trees import Trees, boost_log_mean
from tiltband.workers import one_thread

_FOLDS = 5
# The linear part is shrunk as if this many rows had shown no effect.
_PRIOR_ROWS = 30
_FEWEST_FOR_TREES, _MOST_FOR_TREES = 250, 30_000
# No row's variance is more than this many times above or below the typical factor.
_LOG_LIMIT = np.log(300)
# The largest variances are the least sure, and a tilt moves a row in proportion to its variance.
# Drawing the log variances together by this factor shortens intervals under shift at no cost.
_TEMPERING = 0.8
# Leaving a row out moves its signals a little, by an amount that betrays its error. Where rows
# repeat, nothing else moves them, so fine differences must stay invisible. Signals are logs or
# standardised labels: they are never magnified past the first figure, and trees see coarse steps.
_LEAST_SCALE, _STEP = 0.5, 0.25


@dataclass(frozen=True)
class NoiseMember:
    intercept: float
    coefficients: Floats
    trees: Trees | None

    def log_factor(self, signals: Floats, details: Floats) -> Floats:
        change = signals @ self.coefficients
        if self.trees:
            change += self.trees(_tree_rows(signals, details))
        return self.intercept + np.clip(change, -_LOG_LIMIT, _LOG_LIMIT)


@dataclass(frozen=True)
class NoiseModel:
    """Log-linear in a few `signals` of difficulty, corrected by trees that see `details` too."""

    scaler: Scaler
    members: tuple[NoiseMember, ...]
    level: float
    tempering: float

    def __call__(self, guesses: Floats | float, signals: Floats, details: Floats) -> Floats:
        scaled = self.scaler(signals)
        logs = [member.log_factor(scaled, details) for member in self.members]
        return self.level * (guesses * np.exp(np.mean(logs, axis=0))) ** self.tempering


def learn_noise(
    guesses: Floats | float,
    signals: Floats,
    details: Floats,
    errors: Floats,
    groups: Indices,
    rng: np.random.Generator,
) -> tuple[NoiseModel, Floats]:
    """Learn by what factor held-out squared errors exceed the guesses of their variance.

    Also gives each row's variance from the member that never saw that row's group.
    """
    scaler = Scaler.fit(signals, limit=4.0, least_scale=_LEAST_SCALE)
    signals = scaler(signals)
    ratios = errors**2 / guesses
    # Gamma loss needs positive targets, and a perfect model has none.
    ratios = ratios + 0.01 * np.median(ratios) + 1e-6 * ratios.mean() + 1e-12
    members, factors = [], np.empty(len(ratios))
    for seen, unseen in folds(groups, _FOLDS, rng):
        seen = rng.permutation(seen)[:_MOST_FOR_TREES]
        member = _fit_member(signals[seen], details[seen], ratios[seen], int(rng.integers(2**31)))
        factors[unseen] = np.exp(member.log_factor(signals[unseen], details[unseen]))
        members.append(member)
    # Errors have heavy tails. A Gaussian fitted to their bulk, by the mean absolute error, is
    # tilted by about the right amount where one with their full variance is tilted too far.
    variances = (guesses * factors) ** _TEMPERING
    level = float(np.pi / 2 * np.mean(np.sqrt(ratios * guesses / variances)) ** 2)
    return NoiseModel(scaler, tuple(members), level, _TEMPERING), level * variances


def _tree_rows(signals: Floats, details: Floats) -> Floats:
    return np.hstack([np.round(signals / _STEP), details])


def _fit_member(signals: Floats, details: Floats, ratios: Floats, seed: int) -> NoiseMember:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import GammaRegressor

    typical = ratios.mean()
    # A fit that stops early gives a less sharp spread, which calibration then allows for.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning), one_thread():
        linear = GammaRegressor(alpha=_PRIOR_ROWS / len(ratios)).fit(signals, ratios / typical)
    trees = None
    if len(ratios) >= _FEWEST_FOR_TREES:
        unexplained = ratios / typical / linear.predict(signals)
        trees = boost_log_mean(_tree_rows(signals, details), unexplained, seed)
    return NoiseMember(float(linear.intercept_ + np.log(typical)), linear.coef_, trees)
