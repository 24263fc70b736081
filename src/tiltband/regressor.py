"""The scikit-learn face of tiltband."""

import os
import warnings
from copy import copy
from dataclasses import fields, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import check_random_state, column_or_1d, get_tags

from tiltband.conformal.calibrator import Calibrator
from tiltband.conformal.checks import Floats, matching_labels
from tiltband.conformal.diagnostics import Diagnostic
from tiltband.conformal.gaussian import Gaussian
from tiltband.conformal.shift import Shift
from tiltband.errors import TiltbandError, TiltbandWarning
from tiltband.model_file import Saved, read_model, write_model
from tiltband.models.estimators import fit_estimator, gives_std, wrap_fitted
from tiltband.pipeline import frames
from tiltband.pipeline.bands import Bands, Method
from tiltband.pipeline.inputs import Features, Inputs, SmilesInput, TableInput, python_inputs
from tiltband.pipeline.trained import Predicted, Recipe, Trained, named_recipe, train
from tiltband.pipeline.units import Units
from tiltband.tables import LeftOut
from tiltband.workers import count_jobs


class LabelShiftRegressor(RegressorMixin, BaseEstimator):
    """A regressor whose prediction intervals keep their coverage under label shift.

    Parameters
    ----------
    estimator : "auto", "gaussian_process", "bayesian_ridge", any scikit-learn regressor, or
        "mean_std" or "members" when the columns of X are another model's held-out predictions
    encoder : None for numeric features; for SMILES, "descriptors", "minimol", "hf:ID_OR_FOLDER",
        or several joined by "+"
    conformity_score, shift, quantile, label_range, hedge : as for `Calibrator`. They can be
        changed with `set_params` without a refit.
    calibration : "auto", "leave_one_out", "split" or "forward"
    log_target : work on log10 of the label, and answer in its own units
    strict : raise an error at an unusable row, where otherwise there is a warning and NaN
    trust_remote_code : let a Hugging Face checkpoint run its own code
    n_jobs : processes that encode molecules; all cores by default
    random_state : seed of the splits and of the kernel's learning

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(3000, 2))
    >>> y = X.sum(axis=1) + rng.normal(size=3000)
    >>> model = LabelShiftRegressor("bayesian_ridge").fit(X[:2000], y[:2000])
    >>> batch = X[2000:][rng.random(1000) < np.exp((y[2000:] - 4) / 2)]
    >>> adapted = model.adapt(batch)
    >>> points, bounds = adapted.predict_interval(batch, confidence_level=0.9)
    >>> bounds.shape == (len(batch), 2), adapted.shift_.slope > 0.3
    (True, True)
    """

    def __init__(
        self,
        estimator: Any = "auto",
        *,
        encoder: str | None = None,
        conformity_score: str = "lsa",
        shift: object = "auto",
        quantile: str = "exact",
        calibration: str = "auto",
        label_range: tuple[float, float] | None = None,
        hedge: bool | None = None,
        log_target: bool = False,
        strict: bool = False,
        trust_remote_code: bool = False,
        n_jobs: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.estimator = estimator
        self.encoder = encoder
        self.conformity_score = conformity_score
        self.shift = shift
        self.quantile = quantile
        self.calibration = calibration
        self.label_range = label_range
        self.hedge = hedge
        self.log_target = log_target
        self.strict = strict
        self.trust_remote_code = trust_remote_code
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: ArrayLike, *, time: ArrayLike | None = None) -> Self:
        """Fit and calibrate. `time` holds dates, numbers or IDs that put the rows in order."""
        if self._is_built_in:
            recipe = named_recipe(self.estimator or "auto")
        elif hasattr(self.estimator, "fit") and hasattr(self.estimator, "predict"):
            recipe = Recipe(partial(fit_estimator, self.estimator))
        else:
            raise TiltbandError(f"The estimator {self.estimator!r} needs fit and predict methods.")
        return self._train(recipe, X, y, time)

    def conformalize(self, X: Any, y: ArrayLike) -> Self:
        """Calibrate on rows that the model never saw, without refitting it.

        The model is this one after `fit`, or else an `estimator` that is fitted already.
        """
        if self._is_built_in or self.__sklearn_is_fitted__():
            predicted = self._predict_rows(X)
            labels = _labels(y, len(predicted))
            return self._keep(self._trained.calibrated_on(predicted, labels))
        learner = partial(wrap_fitted, self.estimator)
        return self._train(Recipe(learner, learns_nothing=gives_std(self.estimator)), X, y, None)

    def adapt(self, X: Any, y: ArrayLike | None = None) -> Self:
        """A new regressor for this batch.

        `y` holds measured labels, NaN where there is none. They must be a random sample.
        """
        predicted = self._predict_rows(X)
        bands = Bands.of(self._trained, self._method).adapt(predicted)
        if y is not None:
            bands = bands.recalibrate(predicted, matching_labels(y, len(predicted), gaps=True))
        adapted = copy(self)._keep(self._trained, bands)
        if isinstance(self._trained.inputs, SmilesInput):
            # The next call is nearly always about the same molecules, and encoding is slow.
            adapted._batch = repr(frames.smiles_list(X, self._trained.inputs.column)), predicted
        return adapted

    def predict(self, X: Any) -> Floats:
        """The shift-adjusted means, of shape (n,)."""
        return self._bands.points(self._predict_rows(X))

    def predict_interval(
        self, X: Any, confidence_level: ArrayLike = 0.9, *, side: str = "both"
    ) -> tuple[Floats, Floats]:
        """The means, and bounds of shape (n, 2), or (n, 2, k) for a list of k levels."""
        predicted, bands = self._predict_rows(X), self._bands
        return bands.points(predicted), bands.bounds(predicted, confidence_level, side)

    def probability_above(self, X: Any, threshold: float) -> Floats:
        """For each row, the calibrated probability that its value exceeds the threshold."""
        return self._bands.probability_above(self._predict_rows(X), threshold)

    def notes(self, X: Any) -> list[str]:
        """For each row, why it is unusable or deserves less trust, or ""."""
        return list(self._predict_rows(X, quietly=True).notes)

    def predictive(self, X: Any) -> Gaussian:
        """The model's own unadjusted distributions, in log10 units for a log target."""
        predicted = self._predict_rows(X, quietly=True)
        _account_for(predicted.problems, strict=True)
        return Gaussian(predicted.mean.copy(), predicted.std.copy())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file, which `load` and the command line read."""
        adaptation, seed = self._bands.adaptation, self.random_state
        options = {"estimator": self.estimator, "calibration": self.calibration}
        options["random_state"] = None if isinstance(seed, np.random.RandomState) else seed
        write_model(path, Saved(self._trained, self._method, options, adaptation))

    @property
    def calibrator_(self) -> Calibrator:
        """The calibrator in force, which works in log10 units for a log target."""
        return self._bands.calibrator

    @property
    def shift_(self) -> Shift:
        return self.calibrator_.shift_

    @property
    def diagnostics_(self) -> tuple[Diagnostic, ...]:
        return self.calibrator_.diagnostics_

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_trained")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        if self.encoder is None and hasattr(self.estimator, "__sklearn_tags__"):
            tags.input_tags = get_tags(self.estimator).input_tags
        return tags

    @property
    def _is_built_in(self) -> bool:
        return self.estimator is None or isinstance(self.estimator, str)

    @property
    def _method(self) -> Method:
        return Method(**{field.name: getattr(self, field.name) for field in fields(Method)})

    @property
    def _bands(self) -> Bands:
        self._require_fit()
        method, bands = self._built
        if repr(method) == repr(self._method):
            return bands
        fresh = Bands.of(self._trained, self._method)
        same_shift = repr(method.shift) == repr(self.shift)
        return fresh.restore(bands.adaptation) if bands.adaptation and same_shift else fresh

    def _train(self, recipe: Recipe, X: Any, y: ArrayLike, time: ArrayLike | None) -> Self:
        self._method.check()
        if y is None:
            raise TiltbandError(
                "LabelShiftRegressor requires y to be passed, but the target y is None."
            )
        model = (self.estimator or "auto") if self._is_built_in else None
        inputs = python_inputs(X, model, self.encoder, self.trust_remote_code)
        features = self._read(inputs, X, keys=True)
        labels = _labels(y, len(features))
        _account_for(features.problems, strict=self.strict)
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31)
        recipe = replace(
            recipe, calibration=self.calibration, units=Units(self.log_target), seed=int(seed)
        )
        times = None if time is None else frames.time_order(time, len(features))
        name = getattr(y, "name", None)
        name = name if isinstance(name, str) and name else None
        return self._keep(train(recipe, inputs, features, features.usable, labels, times, name))

    def _keep(self, trained: Trained, bands: Bands | None = None) -> Self:
        self._built = self._method, bands or Bands.of(trained, self._method)
        self._trained = trained
        self._batch: tuple[str, Predicted] | None = None
        for stale in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(stale, None)
        if isinstance(trained.inputs, TableInput):
            self.n_features_in_ = len(trained.inputs.schema.columns)
            if trained.inputs.named:
                self.feature_names_in_ = np.array(trained.inputs.schema.columns, dtype=object)
        elif self.encoder is None:
            own = getattr(trained.model, "estimator", None)
            for name in ("n_features_in_", "feature_names_in_"):
                if hasattr(own, name):
                    setattr(self, name, getattr(own, name))
        return self

    def _read(self, inputs: Inputs, X: Any, *, keys: bool = False) -> Features:
        if isinstance(inputs, SmilesInput):
            return inputs.read(X, keys=keys, jobs=count_jobs(self.n_jobs))
        return inputs.read(X)

    def _predict_rows(self, X: Any, *, quietly: bool = False) -> Predicted:
        self._require_fit()
        inputs = self._trained.inputs
        if isinstance(inputs, SmilesInput):
            X = frames.smiles_list(X, inputs.column)
        if self._batch and self._batch[0] == repr(X):
            predicted = self._batch[1]
        else:
            predicted = self._trained.predict(self._read(inputs, X))
        if not quietly and len(predicted.usable) < len(predicted):
            _account_for(predicted.problems, strict=self.strict)
        return predicted

    def _require_fit(self) -> None:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                "This LabelShiftRegressor is not fitted yet: call fit(X, y) first."
            )


def load(
    path: str | os.PathLike[str], *, encoder: str | None = None, trust_remote_code: bool = False
) -> LabelShiftRegressor:
    """Open a model file. `encoder` says where its Hugging Face checkpoint has moved to."""
    saved = read_model(path, encoder=encoder, trust_remote_code=trust_remote_code)
    trained = saved.trained
    model = LabelShiftRegressor(
        encoder=trained.inputs.spec if isinstance(trained.inputs, SmilesInput) else None,
        log_target=trained.units.log,
        trust_remote_code=trust_remote_code,
        **saved.fit_options,
        **vars(saved.method),
    )
    bands = Bands.of(trained, saved.method)
    return model._keep(trained, bands.restore(saved.adaptation) if saved.adaptation else bands)


def _labels(y: ArrayLike, rows: int) -> Floats:
    return matching_labels(column_or_1d(y, warn=True), rows)


def _account_for(problems: list[str], *, strict: bool) -> None:
    left_out = LeftOut(place="row")
    left_out.add(range(len(problems)), problems)
    text = " ".join(left_out.summary(len(problems)))
    if text and strict:
        raise TiltbandError(f"Every row must be usable here. Otherwise: {text}")
    if text:
        warnings.warn(text, TiltbandWarning, stacklevel=4)
