"""Any scikit-learn regressor or pipeline as a model."""

import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn import ensemble
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from tiltband.conformal.checks import Floats, finite_array
from tiltband.conformal.gaussian import Gaussian
from tiltband.errors import TiltbandError
from tiltband.models.groups import folds
from tiltband.models.outside import Guesses, LearntSpread, learn_spread, nowhere_far
from tiltband.models.training import Fitted, Prediction, Training

# An arbitrary estimator has no closed form for leaving rows out, so it is refitted this often.
_FOLDS = 5
_WIDEST_DETAILS = 300
# Boosting and stacking have `estimators_` too, but theirs are not predictions of the label.
_ENSEMBLES = (
    ensemble.AdaBoostRegressor,
    ensemble.BaggingRegressor,
    ensemble.ExtraTreesRegressor,
    ensemble.RandomForestRegressor,
    ensemble.VotingRegressor,
)


@dataclass(frozen=True)
class Estimator:
    estimator: Any
    #: None for an estimator that states its own.
    spread: LearntSpread | None
    #: Whether the spread may depend on the features, which must be plain numbers for that.
    sees_features: bool = False

    def predict(self, features: Any) -> Prediction:
        if self.spread is None:
            return nowhere_far(_stated(self.estimator, features))
        details = _details(features) if self.sees_features else None
        return nowhere_far(self.spread(_guesses(*_points(self.estimator, features), details)))


def fit_estimator(estimator: Any, training: Training, *, leave_out: bool) -> Fitted:
    """Fit a copy. Held-out errors, where they are needed, come from cross-validation."""

    def fit_on(rows: Training) -> Any:
        copy = clone(estimator)
        unseeded = [
            name
            for name, value in copy.get_params().items()
            if name.endswith("random_state") and value is None
        ]
        copy.set_params(**dict.fromkeys(unseeded, training.seed))
        copy.fit(rows.features, rows.labels)
        return copy

    final = fit_on(training)
    if gives_std(final) and not leave_out:
        return Fitted(Estimator(final, None))
    splits = folds(training.groups, _FOLDS, np.random.default_rng(training.seed))
    parts = [_outputs(fit_on(training[seen]), training[unseen].features) for seen, unseen in splits]
    places = np.argsort(np.concatenate([unseen for _, unseen in splits]))
    return _calibrate(final, np.hstack(parts)[:, places], training)


def wrap_fitted(estimator: Any, training: Training, *, leave_out: bool) -> Fitted:
    """For an estimator that is fitted already, and has never seen these rows."""
    return _calibrate(estimator, _outputs(estimator, training.features), training)


def gives_std(estimator: Any) -> bool:
    return "return_std" in inspect.signature(_final_step(estimator).predict).parameters


def _outputs(estimator: Any, features: Any) -> Floats:
    """A row of means, and below it any spreads, or any variances between members."""
    if gives_std(estimator):
        gaussian = _stated(estimator, features)
        return np.stack([gaussian.mean, gaussian.std])
    return np.stack([row for row in _points(estimator, features) if row is not None])


def _calibrate(estimator: Any, outputs: Floats, training: Training) -> Fitted:
    if gives_std(estimator):
        return Fitted(Estimator(estimator, None), Gaussian(*outputs))
    try:
        details = _details(training.features)
    except (TypeError, ValueError):
        details = None
    guesses = _guesses(outputs[0], outputs[1] if len(outputs) > 1 else None, details)
    spread, left_out = learn_spread(guesses, training)
    return Fitted(Estimator(estimator, spread, details is not None), left_out)


def _stated(estimator: Any, features: Any) -> Gaussian:
    mean, std = estimator.predict(features, return_std=True)
    mean, std = finite_array(mean, "The estimator's mean"), finite_array(std, "The estimator's std")
    # A process without noise states a spread of exactly zero at its own training rows.
    return Gaussian(mean, np.where(std == 0, 1e-9 * np.abs(mean) + 1e-100, std))


def _points(estimator: Any, features: Any) -> tuple[Floats, Floats | None]:
    """The predictions, and for an ensemble the variance between its members."""
    means = finite_array(estimator.predict(features), "The estimator's predictions")
    while isinstance(estimator, Pipeline):
        features = estimator[:-1].transform(features) if len(estimator) > 1 else features
        estimator = estimator[-1]
    if not isinstance(estimator, _ENSEMBLES):
        return means, None
    if isinstance(estimator, ensemble.VotingRegressor):
        return means, estimator.transform(features).var(axis=1)
    # These ensembles fit their members on arrays without column names.
    features = features.tocsr() if hasattr(features, "tocsr") else np.asarray(features)
    subsets = getattr(estimator, "estimators_features_", [slice(None)] * len(estimator.estimators_))
    members = zip(estimator.estimators_, subsets, strict=False)
    return means, np.var([member.predict(features[:, kept]) for member, kept in members], axis=0)


def _guesses(means: Floats, disagreement: Floats | None, details: Floats | None) -> Guesses:
    return Guesses(means, disagreement, np.empty((len(means), 0)) if details is None else details)


def _details(features: Any) -> Floats:
    details = np.asarray(features, dtype=np.float64)
    if details.ndim != 2:
        raise TiltbandError("The features must be a table of numbers, as they were when fitting.")
    return np.nan_to_num(details[:, :_WIDEST_DETAILS])


def _final_step(estimator: Any) -> Any:
    return _final_step(estimator[-1]) if isinstance(estimator, Pipeline) else estimator
