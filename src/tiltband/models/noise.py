"""The noise model: by what factor each row's squared error will exceed a first guess."""

import warnings
from dataclasses import dataclass

import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.models.groups import folds
from tiltband.models.scaling import Scaler
from tiltband.models.training import Indices
from tiltband.models.trees import Trees, boost_log_mean

_FOLDS = 5
# The linear part is shrunk as if this many rows had shown no effect.
_PRIOR_ROWS = 30
_FEWEST_FOR_TREES, _MOST_FOR_TREES = 250, 30_000
# No row's variance is more than this many times above or below the typical factor.
_LOG_LIMIT = np.log(300)


@dataclass(frozen=True)
class _Member:
    intercept: float
    coefficients: Floats
    trees: Trees | None

    def log_factor(self, signals: Floats, details: Floats) -> Floats:
        change = signals @ self.coefficients
        if self.trees:
            change += self.trees(np.hstack([signals, details]))
        return self.intercept + np.clip(change, -_LOG_LIMIT, _LOG_LIMIT)


@dataclass(frozen=True)
class NoiseModel:
    """Log-linear in a few `signals` of difficulty, and corrected by trees that see `details` too."""

    scaler: Scaler
    members: tuple[_Member, ...]
    level: float

    def __call__(self, signals: Floats, details: Floats) -> Floats:
        scaled = self.scaler(signals)
        logs = [member.log_factor(scaled, details) for member in self.members]
        return self.level * np.exp(np.mean(logs, axis=0))


def learn_noise(
    signals: Floats, details: Floats, ratios: Floats, groups: Indices, rng: np.random.Generator
) -> tuple[NoiseModel, Floats]:
    """Learn from `ratios`, each a held-out squared error over its first guess.

    Also gives each row's factor from the member that never saw that row's group.
    """
    scaler = Scaler.fit(signals, limit=4.0)
    signals = scaler(signals)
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
    level = float(np.pi / 2 * np.mean(np.sqrt(ratios / factors)) ** 2)
    return NoiseModel(scaler, tuple(members), level), level * factors


def _fit_member(signals: Floats, details: Floats, ratios: Floats, seed: int) -> _Member:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import GammaRegressor

    typical = ratios.mean()
    # A fit that stops early gives a less sharp spread, which calibration then allows for.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        linear = GammaRegressor(alpha=_PRIOR_ROWS / len(ratios)).fit(signals, ratios / typical)
    trees = None
    if len(ratios) >= _FEWEST_FOR_TREES:
        unexplained = ratios / typical / linear.predict(signals)
        trees = boost_log_mean(np.hstack([signals, details]), unexplained, seed)
    return _Member(float(linear.intercept_ + np.log(typical)), linear.coef_, trees)
