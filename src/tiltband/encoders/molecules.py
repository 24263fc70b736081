"""Strict reading of SMILES: a cell gives the molecule that it spells, or a reason why not."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tiltband.errors import TiltbandError
from tiltband.rings import count_cycles, count_rings

if TYPE_CHECKING:
    from rdkit.Chem import Mol

MAX_SMILES_LENGTH = 10_000
MAX_ATOMS = 1_000
MAX_RINGS = 100
MAX_CYCLES = 600

_QUOTED_LENGTH = 60
# How the missing values of Python, NumPy and pandas print.
_MISSING_VALUES = ("None", "nan", "<NA>")
_SMILES_AND_EXTENSION = re.compile(r"\S+(?:[ \t]+\|[^|]*\|)?")
_FOREIGN_CHARACTER = re.compile(r"[^\t -~]")
_LOGGING_LOCK = threading.RLock()


@dataclass(frozen=True)
class Molecule:
    """A structure whose atoms are in the order of its canonical SMILES, however it was spelled."""

    mol: "Mol"
    smiles: str

    def key(self) -> str:
        """The canonical SMILES without stereo marks, which replicates and stereoisomers share."""
        from rdkit import Chem

        if not any(mark in self.smiles for mark in "@/\\"):
            return self.smiles
        flat = Chem.Mol(self.mol)
        Chem.RemoveStereochemistry(flat)
        # A hydrogen that only fixed a double bond's geometry can go now.
        return Chem.MolToSmiles(Chem.RemoveHs(flat))


@contextmanager
def silenced_rdkit() -> Iterator[None]:
    """Turn RDKit's logs off, then put them back as they were."""
    from rdkit import rdBase

    # The switches are global, so overlapping threads would restore each other's "off".
    with _LOGGING_LOCK, rdBase.BlockLogs():
        yield


def is_smiles(text: object) -> bool:
    """Whether `parse_smiles` reads this cell.

    >>> is_smiles(" CCO "), is_smiles("CCO some words"), is_smiles("")
    (True, False, False)
    """
    try:
        parse_smiles(text)
    except TiltbandError:
        return False
    return True


def parse_smiles(text: object) -> Molecule:
    """Read a SMILES or CXSMILES, or raise `TiltbandError` with "stable reason: detail".

    >>> parse_smiles("OCC").smiles
    'CCO'
    """
    smiles = _checked_text(text)
    with silenced_rdkit():
        mol = _read_graph(smiles)
        # Ring perception is the slow step on monsters, so their size is checked before it.
        _check_size(mol)
        try:
            molecule = _canonical_form(mol, has_atom_maps=":" in smiles)
        except (ValueError, RuntimeError) as error:
            raise _unreadable(_short_cause(str(error)), smiles) from None
    if not re.search("[A-Za-z]", molecule.smiles):
        raise _unreadable("no chemical element", smiles)
    return molecule


def _canonical_form(mol: "Mol", *, has_atom_maps: bool) -> Molecule:
    from rdkit import Chem

    if has_atom_maps:
        for atom in mol.GetAtoms():
            atom.SetAtomMapNum(0)
    if mol.GetNumHeavyAtoms() < mol.GetNumAtoms():
        mol = Chem.RemoveHs(mol, sanitize=True)
    else:
        Chem.SanitizeMol(mol)
    Chem.AssignStereochemistry(mol, cleanIt=True, flagPossibleStereoCenters=True)
    smiles = Chem.MolToSmiles(mol)
    # Partial charges and rounding depend a little on the order of the atoms.
    order = re.findall(r"\d+", mol.GetProp("_smilesAtomOutputOrder"))
    ordered = Chem.RenumberAtoms(mol, list(map(int, order)))
    # Renumbering forgets that stereo centres, and in older releases the rings of cages, are known.
    ordered.SetIntProp("_StereochemDone", 1, computed=True)
    if mol.GetRingInfo().NumRings() > mol.GetNumBonds() - mol.GetNumAtoms() + 1 + smiles.count("."):
        Chem.GetSymmSSSR(ordered)
    return Molecule(ordered, smiles)


def _checked_text(text: object) -> str:
    """Refuse what RDKit would silently read as some other molecule."""
    if not isinstance(text, str):
        if str(text) in _MISSING_VALUES:
            raise TiltbandError("empty SMILES")
        raise TiltbandError(f"SMILES not readable: the cell holds {type(text).__name__}, not text")
    smiles = text.strip()
    if not smiles:
        raise TiltbandError("empty SMILES")
    _check_limit(len(smiles), MAX_SMILES_LENGTH, "characters")
    if foreign := _FOREIGN_CHARACTER.search(smiles):
        raise _unreadable(f"unexpected character {foreign.group()!r}", smiles)
    if not _SMILES_AND_EXTENSION.fullmatch(smiles):
        raise _unreadable("text after a space", smiles)
    return smiles


def _read_graph(smiles: str) -> "Mol":
    """The atoms and bonds as written, with no chemistry checked yet."""
    from rdkit import Chem, rdBase

    options = Chem.SmilesParserParams()
    options.sanitize = options.removeHs = options.parseName = False
    try:
        mol = Chem.MolFromSmiles(smiles, options)
        if mol is not None:
            return mol
        cause = "syntax error"
        # The parser tells its cause only to the log, which older releases cannot capture.
        if hasattr(rdBase, "CaptureErrorLog"):
            with rdBase.CaptureErrorLog() as log:
                Chem.MolFromSmiles(smiles, options)
            cause = log.messages or cause
    except (ValueError, RuntimeError) as error:
        cause = str(error)
    cause = _short_cause(cause)
    if cause == "syntax error" and smiles.count("(") != smiles.count(")"):
        cause = "unbalanced parentheses"
    raise _unreadable(cause, smiles)


def _check_size(mol: "Mol") -> None:
    _check_limit(mol.GetNumAtoms(), MAX_ATOMS, "atoms")
    rings = count_rings(mol)
    _check_limit(rings, MAX_RINGS, "rings")
    if 2**rings > MAX_CYCLES and count_cycles(mol) > MAX_CYCLES:
        raise TiltbandError(f"molecule too large: its rings form over {MAX_CYCLES} cycles")


def _check_limit(count: int, limit: int, unit: str) -> None:
    if count > limit:
        raise TiltbandError(f"molecule too large: {count:,} {unit}, and the limit is {limit:,}")


def _short_cause(message: str) -> str:
    """RDKit's first sentence, without its time stamp, heading and copy of the input."""
    cause = re.sub(r"^(\[[\d:]+\] )?(SMILES Parse Error: )?", "", message.strip())
    cause = re.sub(r"^[\w-]+ Violation\s+", "", cause)
    cause = re.split(r"\n|\.  | while parsing| for input", cause)[0].rstrip(". ")[:100]
    return cause[:1].lower() + cause[1:] if cause[1:2].islower() else cause


def _unreadable(cause: str, smiles: str) -> TiltbandError:
    quoted = smiles if len(smiles) <= _QUOTED_LENGTH else smiles[: _QUOTED_LENGTH - 3] + "..."
    # Not repr(), which would double the backslashes of cis/trans bonds.
    quoted = "".join(character if character.isprintable() else " " for character in quoted)
    return TiltbandError(f"SMILES not readable: {cause} in '{quoted}'")
