"""Spreads for predictions that were made elsewhere, or by an estimator that gives none."""

from dataclasses import dataclass

import numpy as np

from tiltband.conformal.checks import Floats, finite_array
from tiltband.conformal.gaussian import Gaussian
from tiltband.errors import TiltbandError
from tiltband.models.noise import NoiseModel, learn_noise
from tiltband.models.scaling import Scaler
from tiltband.models.training import Fitted, Prediction, Training, label_scale


@dataclass(frozen=True)
class Guesses:
    """Point predictions, the variance between an ensemble's members if any, and the features."""

    means: Floats
    disagreement: Floats | None
    details: Floats


@dataclass(frozen=True)
class LearntSpread:
    mean_scaler: Scaler
    #: The mean squared error, which is every row's first guess.
    variance: float
    noise: NoiseModel

    def __call__(self, guesses: Guesses) -> Gaussian:
        signals = _signals(guesses, self.mean_scaler, self.variance)
        return Gaussian(guesses.means, np.sqrt(self.noise(self.variance, signals, guesses.details)))


def learn_spread(guesses: Guesses, training: Training) -> tuple[LearntSpread, Gaussian]:
    """From held-out guesses. Also gives each a spread that never saw its own error."""
    errors, rng = training.labels - guesses.means, np.random.default_rng(training.seed)
    variance = float(np.mean(errors**2)) or 1e-12 * label_scale(training.labels) ** 2
    scaler = Scaler.fit(training.labels[:, None], limit=2.5)
    signals = _signals(guesses, scaler, variance)
    noise, variances = learn_noise(variance, signals, guesses.details, errors, training.groups, rng)
    return LearntSpread(scaler, variance, noise), Gaussian(guesses.means, np.sqrt(variances))


def _signals(guesses: Guesses, scaler: Scaler, variance: float) -> Floats:
    means = scaler(guesses.means[:, None])[:, 0]
    if guesses.disagreement is None:
        return np.column_stack([means, means**2])
    logs = [np.log(guesses.disagreement / variance + floor) for floor in (0.003, 0.3)]
    return np.column_stack([means, means**2, *logs])


def nowhere_far(gaussian: Gaussian) -> Prediction:
    """For a model whose training rows we never saw."""
    return Prediction(gaussian, np.zeros(len(gaussian), dtype=bool))


@dataclass(frozen=True)
class MeanAndStd:
    """The two features are a model's mean and standard deviation."""

    def predict(self, features: Floats) -> Prediction:
        if features.shape[1] != 2:
            raise TiltbandError(
                f"Expected two columns, a mean and a standard deviation, not {features.shape[1]}."
            )
        return nowhere_far(Gaussian(features[:, 0], features[:, 1]))


def fit_mean_and_std(training: Training, *, leave_out: bool) -> Fitted:
    return Fitted(MeanAndStd(), MeanAndStd().predict(training.features).gaussian)


@dataclass(frozen=True)
class Members:
    """The features are an ensemble's predictions, whose variance is only a clue to the error."""

    spread: LearntSpread

    def predict(self, features: Floats) -> Prediction:
        return nowhere_far(self.spread(_member_guesses(features)))


def fit_members(training: Training, *, leave_out: bool) -> Fitted:
    spread, left_out = learn_spread(_member_guesses(training.features), training)
    return Fitted(Members(spread), left_out)


def _member_guesses(features: Floats) -> Guesses:
    members = finite_array(features, "The members' predictions", ndim=2)
    return Guesses(members.mean(axis=1), members.var(axis=1), np.empty((len(members), 0)))
