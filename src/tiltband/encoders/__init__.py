"""SMILES to features. RDKit and the neural networks are imported when first needed."""

from tiltband.encoders.encoder import PROBE_SMILES, Encoded, Encoder
from tiltband.encoders.molecules import is_smiles
from tiltband.encoders.specs import make_encoder

__all__ = ["PROBE_SMILES", "Encoded", "Encoder", "is_smiles", "make_encoder"]
