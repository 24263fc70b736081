"""Fitted objects as JSON and plain arrays. Only the kinds listed here can be written or built."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from tiltband.conformal.diagnostics import Diagnostic
from tiltband.conformal.shift import Shift
from tiltband.conformal.tilt import Tilt
from tiltband.errors import TiltbandError
from tiltband.features import Block
from tiltband.models import kernel, kernel_inputs, noise, outside, ridge, scaling
from tiltband.models.gaussian_process import GaussianProcess
from tiltband.models.neighbours import Basis
from tiltband.models.trees import Trees
from tiltband.pipeline import bands, inputs
from tiltband.pipeline.trained import Trained
from tiltband.pipeline.units import Units
from tiltband.tables import FeatureSchema

# These names, and the names of the classes' fields, are the file format.
KINDS: dict[str, type] = {
    "adaptation": bands.Adaptation,
    "basis": Basis,
    "bayesian_ridge": ridge.BayesianRidge,
    "block": Block,
    "dense_block": kernel_inputs.DenseBlock,
    "design": ridge.Design,
    "diagnostic": Diagnostic,
    "feature_schema": FeatureSchema,
    "gaussian_process": GaussianProcess,
    "kernel": kernel.Kernel,
    "kernel_inputs": kernel_inputs.KernelInputs,
    "learnt_spread": outside.LearntSpread,
    "mean_and_std": outside.MeanAndStd,
    "members": outside.Members,
    "method": bands.Method,
    "noise_member": noise.NoiseMember,
    "noise_model": noise.NoiseModel,
    "points": kernel.Points,
    "prediction_input": inputs.PredictionInput,
    "ranks": scaling.Ranks,
    "scaler": scaling.Scaler,
    "shift": Shift,
    "smiles_input": inputs.SmilesInput,
    "table_input": inputs.TableInput,
    "tilt": Tilt,
    "trained": Trained,
    "trees": Trees,
    "units": Units,
}
_NAMES = {kind: name for name, kind in KINDS.items()}


def encode(value: Any, arrays: list[np.ndarray]) -> Any:
    """JSON for `value`, whose arrays are appended to `arrays` and named by their place."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not np.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, list):
        return [encode(item, arrays) for item in value]
    if isinstance(value, tuple):
        return {"tuple": encode(list(value), arrays)}
    if isinstance(value, dict):
        return {"dict": {key: encode(item, arrays) for key, item in value.items()}}
    if type(value) not in _NAMES or not is_dataclass(value):
        raise TiltbandError(
            "A model file holds no pickle, so it cannot hold a scikit-learn estimator. Save the "
            "estimator in its own way, and pass its held-out predictions to tiltband.Calibrator."
        )
    saved = {name: encode(getattr(value, name), arrays) for name in _saved_fields(type(value))}
    return {_NAMES[type(value)]: saved}


def decode(saved: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(saved, list):
        return [decode(item, arrays) for item in saved]
    if not isinstance(saved, dict):
        return saved
    ((kind, content),) = saved.items()
    if kind == "float":
        return float(content)
    if kind == "array":
        return arrays[content]
    if kind == "tuple":
        return tuple(decode(content, arrays))
    values = {key: decode(item, arrays) for key, item in content.items()}
    if kind == "dict":
        return values
    if unknown := set(values) - set(_saved_fields(KINDS[kind])):
        raise ValueError(f"{kind} has no field {min(unknown)}")
    return KINDS[kind](**values)


def _saved_fields(kind: type) -> list[str]:
    """Leave to run a checkpoint's code is the user's to give, and never a file's."""
    return [field.name for field in fields(kind) if field.metadata.get("saved", True)]
