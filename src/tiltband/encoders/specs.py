"""From a spec such as `descriptors+hf:my/model` to an encoder."""

import re
from importlib import import_module

from tiltband.encoders.encoder import Encoder, Part
from tiltband.errors import TiltbandError

# Name -> module and class, imported on use. A name that ends in a colon is followed by the place
# of a checkpoint, and its class takes that place and `trust_remote_code`.
_PARTS = {
    "descriptors": ("descriptors", "Descriptors"),
    "minimol": ("minimol", "Minimol"),
    "hf:": ("hugging_face", "HuggingFace"),
}

# A "+" joins two parts only where a name follows it, so a folder's name may hold one.
_NAMES = "|".join(name if name.endswith(":") else rf"{name}\s*(?:\+|$)" for name in _PARTS)
_JOINT = re.compile(rf"\+(?=\s*(?:{_NAMES}))")


def make_encoder(spec: str, *, trust_remote_code: bool = False) -> Encoder:
    """Build `descriptors`, `minimol`, `hf:ID_OR_FOLDER`, or several of them joined by `+`.

    `trust_remote_code` lets a Hugging Face checkpoint run Python code of its own.

    >>> encoded = make_encoder("descriptors").encode(["CCO", ""])
    >>> encoded.problems
    ['', 'empty SMILES']
    """
    if not isinstance(spec, str):
        raise _unknown(spec)
    parts = tuple(_make_part(text.strip(), trust_remote_code) for text in _JOINT.split(spec))
    if len({part.spec for part in parts}) < len(parts):
        raise TiltbandError(f"The encoder {spec!r} names the same part twice.")
    return Encoder(parts)


def _make_part(text: str, trust_remote_code: bool) -> Part:
    name, colon, checkpoint = text.partition(":")
    if name + colon not in _PARTS:
        raise _unknown(text)
    module, class_name = _PARTS[name + colon]
    part = getattr(import_module(f"tiltband.encoders.{module}"), class_name)
    return part(checkpoint, trust_remote_code=trust_remote_code) if colon else part()


def _unknown(spec: object) -> TiltbandError:
    choices = ", ".join(name + "ID_OR_FOLDER" * name.endswith(":") for name in _PARTS)
    return TiltbandError(
        f"Unknown encoder {spec!r}. Choose from {choices}, or join several with '+'."
    )
