"""An encoder reads each SMILES once and lays the features of its parts side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from tiltband.encoders.molecules import Molecule, parse_smiles, silenced_rdkit
from tiltband.errors import TiltbandError
from tiltband.features import Block

# Between them: acids, bases, a salt, stereo centres, halogens, sulphur and fused rings.
PROBE_SMILES = (
    "CC(=O)Oc1ccccc1C(=O)O",
    "CN1CCC[C@H]1c1cccnc1",
    "Cc1ccc(-c2cc(C(F)(F)F)nn2-c2ccc(S(N)(=O)=O)cc2)cc1",
    "CCN(CC)CCCC(C)Nc1ccnc2cc(Cl)ccc12",
    "C/C=C/C(=O)[O-].[Na+]",
)

# Enough to spread NumPy's overhead, and few enough to stay in the processor's cache.
_MOLECULES_AT_ONCE = 128


@dataclass(frozen=True)
class Encoded:
    """One row for each SMILES, in order.

    `features` is finite, and zero in unusable rows. `problems` is "" for a usable row, else
    "stable reason: detail". `notes` has remarks on usable rows. `keys` is empty unless asked for;
    rows with the same structure then share a key, and unusable rows have "".
    """

    features: NDArray[np.float32]
    problems: list[str]
    notes: list[str]
    keys: list[str]


@dataclass(frozen=True)
class PartFeatures:
    """What one part computed, with problems and notes by row for the few rows that have any."""

    features: NDArray[np.floating]
    problems: dict[int, str] = field(default_factory=dict)
    notes: dict[int, str] = field(default_factory=dict)


class Part(Protocol):
    """One kind of features. It holds only settings, so that it is cheap to pickle."""

    spec: str
    blocks: tuple[Block, ...]
    versions: dict[str, str]

    def featurize(self, molecules: Sequence[Molecule]) -> PartFeatures:
        """Features of one molecule or more, each row independent of the others."""


@dataclass(frozen=True)
class Encoder:
    """SMILES to a feature matrix. `make_encoder` builds one."""

    parts: tuple[Part, ...]

    @property
    def spec(self) -> str:
        """The text from which `make_encoder` builds this encoder again, in any working folder."""
        return "+".join(part.spec for part in self.parts)

    @property
    def blocks(self) -> tuple[Block, ...]:
        return tuple(block for part in self.parts for block in part.blocks)

    @property
    def versions(self) -> dict[str, str]:
        """The versions of our recipes, and of the libraries that compute them."""
        from rdkit import __version__ as rdkit_version

        versions = {"rdkit": rdkit_version}
        for part in self.parts:
            versions |= part.versions
        return versions

    def encode(self, smiles: Sequence[str], *, keys: bool = False) -> Encoded:
        """Encode every row. A bad one gets a problem and leaves the others as they would be."""
        if isinstance(smiles, str):
            raise TiltbandError("Give a list of SMILES, not a single string.")
        cells = list(smiles)
        count, width = len(cells), sum(block.width for block in self.blocks)
        features = np.zeros((count, width), dtype=np.float32)
        encoded = Encoded(features, [""] * count, [""] * count, [""] * count if keys else [])
        for start in range(0, count, _MOLECULES_AT_ONCE):
            molecules = {}
            for row, cell in enumerate(cells[start : start + _MOLECULES_AT_ONCE], start):
                try:
                    molecules[row] = parse_smiles(cell)
                except TiltbandError as problem:
                    encoded.problems[row] = str(problem)
            if molecules:
                with silenced_rdkit():
                    self._fill_rows(encoded, molecules)
        return encoded

    def _fill_rows(self, encoded: Encoded, molecules: dict[int, Molecule]) -> None:
        results = [part.featurize(list(molecules.values())) for part in self.parts]
        features = np.hstack([result.features for result in results], dtype=np.float32)
        broken = set(np.nonzero(~np.isfinite(features))[0].tolist())
        for index, (row, molecule) in enumerate(molecules.items()):
            problems = [result.problems[index] for result in results if index in result.problems]
            if index in broken:
                problems.append("encoder failed: its output is not finite")
            if problems:
                encoded.problems[row] = problems[0]
                continue
            encoded.features[row] = features[index]
            encoded.notes[row] = "; ".join(
                result.notes[index] for result in results if index in result.notes
            )
            if encoded.keys:
                encoded.keys[row] = molecule.key()
