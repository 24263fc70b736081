"""The model file: one zip of JSON and plain arrays, with a format version and no pickle."""

import io
import json
import os
import warnings
import zipfile
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tiltband.atomic import atomic_path
from tiltband.encoders import PROBE_SMILES
from tiltband.errors import TiltbandError, TiltbandWarning
from tiltband.model_codec import decode, encode
from tiltband.pipeline.bands import Adaptation, Bands, Method
from tiltband.pipeline.inputs import SmilesInput
from tiltband.pipeline.trained import Trained
from tiltband.version import __version__

FORMAT_VERSION = 1
MAX_UNPACKED_BYTES, MAX_JSON_BYTES = 4_000_000_000, 100_000_000
_FORMAT, _MANIFEST = "tiltband model", "model.json"
# Neural networks round differently on other processors.
_PROBE_TOLERANCE = 2e-3
_DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    RuntimeError,
    TypeError,
    ValueError,
)


@dataclass(frozen=True)
class Saved:
    trained: Trained
    method: Method
    #: The options of `LabelShiftRegressor` that only a refit would use.
    fit_options: dict[str, Any]
    adaptation: Adaptation | None = None


def write_model(path: str | os.PathLike[str], saved: Saved) -> None:
    inputs, arrays = saved.trained.inputs, list[np.ndarray]()
    content = dict(vars(saved))
    if isinstance(inputs, SmilesInput):
        probes = inputs.encoder.encode(PROBE_SMILES).features
        content["probes"] = {
            "smiles": PROBE_SMILES,
            "features": probes,
            "versions": inputs.encoder.versions,
        }
    manifest = {"format": _FORMAT, "format_version": FORMAT_VERSION, "written_by": __version__}
    manifest |= {"content": encode(content, arrays), "arrays": len(arrays)}
    # In memory first, since a zip cannot be written straight to a device such as /dev/null.
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        _add(archive, _MANIFEST, json.dumps(manifest, allow_nan=False).encode())
        for index, array in enumerate(arrays):
            buffer = io.BytesIO()
            np.save(buffer, array, allow_pickle=False)
            _add(archive, f"arrays/{index}.npy", buffer.getvalue())
    with atomic_path(path) as temporary:
        temporary.write_bytes(packed.getbuffer())


def _add(archive: zipfile.ZipFile, name: str, data: bytes) -> None:
    # A ZipInfo has a fixed date, so the same model gives the same bytes.
    archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=1)


def read_model(
    source: str | os.PathLike[str] | bytes,
    *,
    name: str | None = None,
    encoder: str | None = None,
    trust_remote_code: bool = False,
) -> Saved:
    """From a path or the file's bytes. `encoder` says where a checkpoint has moved to."""
    name = name or (os.fspath(source) if not isinstance(source, bytes) else "The model file")
    content = _read_content(io.BytesIO(source) if isinstance(source, bytes) else Path(source), name)
    try:
        probes = content.pop("probes", None)
        saved = Saved(**content)
        Bands.of(saved.trained, saved.method)
        inputs = saved.trained.inputs
        width = probes["features"].shape[1] if probes else sum(b.width for b in inputs.blocks)
        saved.trained.model.predict(np.ones((1, width)))
    except _DAMAGE as error:
        raise _damaged(name, error) from error
    if not isinstance(inputs, SmilesInput):
        if encoder:
            raise TiltbandError(f"{name} was fitted on numbers, so it takes no encoder.")
        return saved
    inputs = replace(inputs, spec=encoder or inputs.spec, trust_remote_code=trust_remote_code)
    _check_probes(inputs, probes, name)
    return replace(saved, trained=replace(saved.trained, inputs=inputs))


def _read_content(file: Path | io.BytesIO, name: str) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(file) as archive:
            manifest = _read_manifest(archive, name)
            arrays = [
                np.load(io.BytesIO(archive.read(f"arrays/{index}.npy")), allow_pickle=False)
                for index in range(manifest["arrays"])
            ]
        return decode(manifest["content"], arrays)
    except TiltbandError:
        raise
    except zipfile.BadZipFile as error:
        with file.open("rb") if isinstance(file, Path) else io.BytesIO(file.getvalue()) as start:
            was_zip = start.read(2) == b"PK"
        raise (_damaged(name, error) if was_zip else _foreign(name)) from error
    except OSError as error:
        raise TiltbandError(f"Cannot read the model {name}: {error.strerror or error}.") from error
    except (*_DAMAGE, MemoryError, zlib.error) as error:
        raise _damaged(name, error) from error


def _read_manifest(archive: zipfile.ZipFile, name: str) -> dict[str, Any]:
    if _MANIFEST not in archive.namelist():
        raise _foreign(name)
    unpacked = sum(entry.file_size for entry in archive.infolist())
    if unpacked > MAX_UNPACKED_BYTES or archive.getinfo(_MANIFEST).file_size > MAX_JSON_BYTES:
        raise TiltbandError(
            f"{name} unpacks to {unpacked:,} bytes, which is past the limit of "
            f"{MAX_UNPACKED_BYTES:,} in all and {MAX_JSON_BYTES:,} of JSON."
        )
    manifest = json.loads(archive.read(_MANIFEST))
    if not isinstance(manifest, dict) or manifest.get("format") != _FORMAT:
        raise _foreign(name)
    if manifest["format_version"] > FORMAT_VERSION:
        raise TiltbandError(
            f"{name} was written by a newer tiltband, in format version "
            f"{manifest['format_version']}. This one reads up to {FORMAT_VERSION}: upgrade it."
        )
    return manifest


def _check_probes(inputs: SmilesInput, probes: dict[str, Any], name: str) -> None:
    then, now = probes["features"], inputs.encoder.encode(probes["smiles"]).features
    if then.shape != now.shape:
        raise TiltbandError(
            f"{name} needs {then.shape[1]} features, but {inputs.spec} gives {now.shape[1]}."
        )
    changed = ~np.isclose(now, then, rtol=_PROBE_TOLERANCE, atol=_PROBE_TOLERANCE)
    if changed.any():
        versions = ", ".join(f"{part} {version}" for part, version in probes["versions"].items())
        warnings.warn(
            f"The encoder no longer computes what it did when {name} was fitted: "
            f"{changed.any(axis=0).sum()} features of the probe molecules differ, so the intervals "
            f"may be wrong. Refit, or go back to the same checkpoint and versions ({versions}).",
            TiltbandWarning,
            stacklevel=4,
        )


def _foreign(name: str) -> TiltbandError:
    return TiltbandError(f"{name} is not a tiltband model file. `tiltband fit` writes one.")


def _damaged(name: str, error: Exception) -> TiltbandError:
    return TiltbandError(f"{name} is truncated or damaged ({error}). Copy it again, or refit.")
