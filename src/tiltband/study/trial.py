"""One seed: the paper's 40/20/20/20 split, and each model fitted once on it."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.conformal.gaussian import Gaussian
from tiltband.models import LEARNERS
from tiltband.models.gaussian_process import GaussianProcess
from tiltband.models.groups import shuffled_positions
from tiltband.models.training import Indices, Model
from tiltband.study.dataset import Arrays, Dataset, cached


@dataclass(frozen=True)
class Predictions:
    """For the held-out source rows, with their labels, and for the test rows, without."""

    source: Gaussian
    source_labels: Floats
    test: Gaussian


def pack(source: Gaussian, labels: Floats, test: Gaussian) -> Arrays:
    return {
        "source": np.stack([source.mean, source.std, labels]),
        "test": np.stack([test.mean, test.std]),
    }


def unpack(arrays: Arrays) -> Predictions:
    mean, std, labels = arrays["source"]
    return Predictions(Gaussian(mean, std), labels, Gaussian(*arrays["test"]))


def product_predictions(
    dataset: Dataset, model: str, source: Indices, test: Indices, seed: int, in_time: bool = False
) -> Arrays:
    trained = dataset.train(model, source, seed, in_time=in_time)
    predicted = trained.model.predict(dataset.features.take(test)).gaussian
    return pack(Gaussian(trained.means, trained.stds), trained.labels, predicted)


class Trial:
    """Replicates of one structure fall into one part. Predictions are kept in `cache`, if given."""

    def __init__(self, dataset: Dataset, seed: int, cache: Path | None = None) -> None:
        self.dataset, self.seed, self._cache = dataset, seed, cache
        positions = shuffled_positions(dataset.groups, np.random.default_rng(seed))
        part = np.searchsorted([0.4, 0.6, 0.8], positions)
        self.train, self.weight, self.calibration, self.test = (
            np.flatnonzero(part == index) for index in range(4)
        )
        self.source = np.flatnonzero(part < 3)
        self._predictions: dict[str, Predictions] = {}

    def predictions(self, fit: str) -> Predictions:
        if fit not in self._predictions:
            if self._cache is None:
                arrays = self._fit(fit)
            else:
                arrays = cached(self._cache / f"{fit}-{self.seed}.npz", lambda: self._fit(fit))
            self._predictions[fit] = unpack(arrays)
        return self._predictions[fit]

    def _fit(self, fit: str) -> Arrays:
        """A name that ends in -40 learns from the training part; any other from all source rows."""
        if fit == "ridge-40":
            return self._hold_out(self._on_training_part("bayesian_ridge"))
        if fit == "process-40":
            return self._hold_out(self._process)
        if fit == "plain-process-40":
            return self._hold_out(replace(self._process, noise=None))
        return product_predictions(self.dataset, fit, self.source, self.test, self.seed)

    @cached_property
    def _process(self) -> GaussianProcess:
        model = self._on_training_part("gaussian_process")
        assert isinstance(model, GaussianProcess)
        return model

    def _on_training_part(self, model: str) -> Model:
        return LEARNERS[model](self.dataset.training(self.train, self.seed), leave_out=False).model

    def _hold_out(self, model: Model) -> Arrays:
        """The weight part comes first among the source rows, then the calibration part."""
        held = np.append(self.weight, self.calibration)
        source, test = (
            model.predict(self.dataset.features.take(rows)).gaussian for rows in (held, self.test)
        )
        return pack(source, self.dataset.labels[held], test)
