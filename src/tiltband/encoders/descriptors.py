"""The `descriptors` encoder: a fixed list of 2D descriptors, and Morgan counts."""

from collections.abc import Sequence

import numpy as np
from rdkit import Chem
from rdkit.Chem import Descriptors as rdkit_descriptors
from rdkit.Chem import rdFingerprintGenerator

from tiltband.encoders.atom_table import AtomTable, Column
from tiltband.encoders.encoder import PartFeatures
from tiltband.encoders.groups import group_counts
from tiltband.encoders.molecules import Molecule, parse_smiles
from tiltband.encoders.topology import Topology
from tiltband.features import Block

# Raise this with any change to a column's value or place: saved models depend on both.
_RECIPE_VERSION = "1"
_FINGERPRINT_WIDTH = 2048

# These take microseconds in RDKit as they are.
_FROM_RDKIT = """
    MolWt HeavyAtomMolWt HeavyAtomCount NHOHCount NOCount TPSA LabuteASA FractionCSP3
    HallKierAlpha RingCount NumAliphaticCarbocycles NumAliphaticHeterocycles NumAliphaticRings
    NumAromaticCarbocycles NumAromaticHeterocycles NumAromaticRings NumSaturatedCarbocycles
    NumSaturatedHeterocycles NumSaturatedRings NumHeterocycles NumBridgeheadAtoms NumSpiroAtoms
    NumAtomStereoCenters NumRadicalElectrons
""".split()  # noqa: SIM905

_NON_METALS = (0, 1, 2, *range(5, 11), *range(14, 19), *range(32, 37), *range(51, 55), 85, 86)
_ALKALI_METALS = (3, 11, 19, 37, 55, 87)
_ALKALINE_EARTH_METALS = (4, 12, 20, 38, 56, 88)

# The bins of RDKit's surface-area families.
_LOGP_EDGES = (-0.4, -0.2, 0, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6)
_REFRACTIVITY_EDGES = (1.29, 1.82, 2.24, 2.45, 2.75, 3.05, 3.63, 3.8, 4.0)
_CHARGE_EDGES = (-0.3, -0.25, -0.2, -0.15, -0.1, -0.05, 0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3)
_ESTATE_EDGES = (-0.39, 0.29, 0.717, 1.165, 1.54, 1.807, 2.05, 4.69, 9.17, 15.0)
_AREA_EDGES = (4.78, 5.0, 5.41, 5.74, 6.0, 6.07, 6.45, 7.0, 11.0)


class Descriptors:
    """Descriptors as signed log1p, not standardised, then raw Morgan radius-2 counts."""

    def __init__(self) -> None:
        width = len(describe([parse_smiles("C")]))
        self.spec = "descriptors"
        self.blocks = (Block("descriptors", width), Block("counts", _FINGERPRINT_WIDTH))
        self.versions = {"descriptors": _RECIPE_VERSION}

    def featurize(self, molecules: Sequence[Molecule]) -> PartFeatures:
        morgan = rdFingerprintGenerator.GetMorganGenerator(radius=2, fpSize=_FINGERPRINT_WIDTH)
        counts = np.array([morgan.GetCountFingerprintAsNumPy(m.mol) for m in molecules])
        values = np.column_stack(list(describe(molecules).values()))
        values[~np.isfinite(values)] = 0
        compressed = np.sign(values) * np.log1p(np.abs(values))
        return PartFeatures(np.hstack([compressed, counts], dtype=np.float32))


@np.errstate(divide="ignore", invalid="ignore")
def describe(molecules: Sequence[Molecule]) -> dict[str, Column]:
    """Raw descriptors by name, in the order of the columns. Undefined ones are not finite."""
    mols = [molecule.mol for molecule in molecules]
    columns = {
        name: np.fromiter(map(getattr(rdkit_descriptors, name), mols), float)
        for name in _FROM_RDKIT
    }
    atoms = AtomTable(mols)
    topology = Topology(mols, atoms)
    columns |= _composition(mols, atoms)
    columns |= group_counts(mols, atoms, columns)
    columns |= _crippen(atoms, columns["AcidicHydroxyls"], columns["NitrogenHydroxyls"])
    columns |= _atom_distributions(atoms, topology.estate)
    columns |= topology.connectivity_indices()
    columns |= topology.shape_indices(columns["HallKierAlpha"])
    columns["PlainBalabanJ"] = topology.balaban_index(columns["RingCount"])
    columns["AromaticFraction"] = columns["AromaticAtoms"] / atoms.sizes
    return columns


def _composition(mols: Sequence[Chem.Mol], atoms: AtomTable) -> dict[str, Column]:
    """Elements, charges and fragments, which tell salts and mixtures from the rest."""
    element, charge = atoms.element, atoms.formal_charge
    fragments = [Chem.GetMolFrags(mol) for mol in mols]
    return {
        "NumHeteroatoms": atoms.total((element != 1) & (element != 6)),
        "NumValenceElectrons": atoms.total(atoms.outer_electrons + atoms.hydrogens - charge),
        "Metals": atoms.total(~np.isin(element, _NON_METALS)),
        "AlkaliMetals": atoms.total(np.isin(element, _ALKALI_METALS)),
        "AlkalineEarthMetals": atoms.total(np.isin(element, _ALKALINE_EARTH_METALS)),
        "HeaviestElement": atoms.largest(element),
        "NetCharge": atoms.total(charge),
        "Cations": atoms.total(charge > 0),
        "Anions": atoms.total(charge < 0),
        "MaxFormalCharge": atoms.largest(charge),
        "MinFormalCharge": atoms.smallest(charge),
        "Fragments": np.array([len(parts) for parts in fragments], dtype=float),
        "LargestFragment": np.array([max(map(len, parts)) for parts in fragments], dtype=float),
    }


def _crippen(atoms: AtomTable, on_acid: Column, on_hydroxylamine: Column) -> dict[str, Column]:
    """Wildman and Crippen's logP and molar refractivity.

    RDKit adds hydrogens and types every atom again for these. The other atoms are typed
    already, and a hydrogen's type follows from what it is attached to.
    """
    hydrocarbon = atoms.total(atoms.hydrogens * (atoms.element == 6))
    amine = atoms.total(atoms.hydrogens * (atoms.element == 7)) + on_hydroxylamine
    alcohol = atoms.total(atoms.hydrogens) - hydrocarbon - amine - on_acid
    logp = 0.123 * hydrocarbon - 0.2677 * alcohol + 0.2142 * amine + 0.298 * on_acid
    refractivity = 1.057 * hydrocarbon + 1.395 * alcohol + 0.9627 * amine + 1.805 * on_acid
    return {
        "MolLogP": atoms.total(atoms.logp) + logp,
        "MolMR": atoms.total(atoms.refractivity) + refractivity,
    }


def _atom_distributions(atoms: AtomTable, estate: Column) -> dict[str, Column]:
    """How lipophilicity, polarisability, charge and E-state are spread over the atoms."""
    columns = {}
    for name, values in (("PartialCharge", atoms.partial_charge), ("EStateIndex", estate)):
        columns[f"Max{name}"] = atoms.largest(values)
        columns[f"Min{name}"] = atoms.smallest(values)
        columns[f"MaxAbs{name}"] = atoms.largest(np.abs(values))
    columns["MinAbsEStateIndex"] = atoms.smallest(np.abs(estate))
    return (
        columns
        | atoms.histogram("SlogP_VSA", atoms.logp, _LOGP_EDGES, atoms.area)
        | atoms.histogram("SMR_VSA", atoms.refractivity, _REFRACTIVITY_EDGES, atoms.area)
        | atoms.histogram("PEOE_VSA", atoms.partial_charge, _CHARGE_EDGES, atoms.area)
        | atoms.histogram("EState_VSA", estate, _ESTATE_EDGES, atoms.area)
        | atoms.histogram("VSA_EState", atoms.area, _AREA_EDGES, estate)
    )
