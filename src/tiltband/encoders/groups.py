"""Counts of elements and functional groups."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from rdkit import Chem
from rdkit.Chem import Fragments

from tiltband.encoders.atom_table import AtomTable, Column

_ELEMENTS = {"B": 5, "C": 6, "N": 7, "O": 8, "F": 9, "Si": 14, "P": 15, "S": 16}
_HALOGENS = {"F": 9, "Cl": 17, "Br": 35, "I": 53}

# Each group is listed under an earlier count that is never zero where the group is present,
# which rules out most substructure searches before they start. The `fr_` groups are RDKit's,
# less its duplicates and its slow patterns for sites of metabolism.
_GROUPS = {
    "CountC": "RotatableBonds fr_unbrch_alkane TripleBonds",
    "RingCount": "AromaticAtoms RingAtoms fr_bicyclic",
    "NumAromaticRings": "fr_benzene",
    "NumAromaticHeterocycles": "fr_Ar_N AromaticOxygens",
    "NumAliphaticHeterocycles": "fr_piperdine fr_piperzine fr_morpholine fr_epoxide",
    "NOCount": "Acceptors",
    "CountO": "fr_C_O fr_ether",
    "CountN": "fr_aniline fr_hdrzine TertiaryAmines NitrogenDoubleBonds",
    "CountS": "fr_SH fr_C_S fr_sulfide fr_thiophene fr_thiazole fr_sulfone fr_sulfonamd "
    "SulfurAcids PrimarySulfonamides ArylSulfonamides",
    "CountP": "fr_phos_acid fr_phos_ester PhosphorusAcids",
    "CountF": "Trifluoromethyls",
    "fr_halogen": "fr_alkyl_halide",
    "Hydroxyls": "fr_Al_OH fr_Ar_OH AcidicHydroxyls NitrogenHydroxyls",
    "Cations": "fr_nitro fr_quatN",
    "fr_NH1": "fr_Ar_NH SecondaryAmines AcidicImides",
    "fr_NH2": "PrimaryAmines ArylPrimaryAmines fr_priamide",
    "fr_ether": "fr_methoxy fr_ester",
    "fr_ester": "fr_lactone",
    "fr_C_O": "fr_Al_COO fr_Ar_COO fr_aldehyde fr_ketone fr_amide",
    "fr_amide": "fr_imide fr_urea fr_lactam fr_alkyl_carbamate",
    "NitrogenDoubleBonds": "fr_amidine fr_guanido fr_Imine fr_oxime fr_hdrzone fr_azo fr_isocyan "
    "fr_isothiocyan BasicAmidines",
    "TripleBonds": "fr_nitrile fr_term_acetylene",
    "fr_Ar_N": "fr_pyridine fr_imidazole fr_tetrazole Aminopyridines",
    "fr_Ar_NH": "AcidicAzoles",
    "AromaticOxygens": "fr_furan fr_oxazole",
}

_SMARTS = {
    # RDKit's own definitions of the first two are slower, and change between releases.
    "RotatableBonds": "[!D1;!X2,#7,#8,#16]-&!@[!D1;!X2,#7,#8,#16]",
    "Acceptors": "[O,o,nX2,NX1,NX2]",
    "AromaticAtoms": "a",
    "AromaticOxygens": "o",
    "RingAtoms": "[R]",
    "TripleBonds": "[#6]#*",
    "NitrogenDoubleBonds": "N=[#6,#7]",
    "Trifluoromethyls": "FC(F)F",
    "PrimaryAmines": "[NX3H2][CX4]",
    "SecondaryAmines": "[NX3H1]([CX4])[CX4]",
    "TertiaryAmines": "[NX3H0]([CX4])([CX4])[CX4]",
    "ArylPrimaryAmines": "[NX3H2]a",
    "Aminopyridines": "[nX2;r6]c[NX3;!$(N[C,S]=O)]",
    "BasicAmidines": "[NX2;!$(N-[!#6])]=C[NX3;!$(NC=O)]",
    "AcidicImides": "[NH]([C,S]=O)[C,S]=O",
    "AcidicAzoles": "[nH]:n:n",
    "AcidicHydroxyls": "[OH][$(C=[#6,#7,O,S]),O,S]",
    "NitrogenHydroxyls": "[OH][#7]",
    "SulfurAcids": "[SX4][OH,O-]",
    "PrimarySulfonamides": "[SX4][NH2]",
    "ArylSulfonamides": "[SX4][NH]a",
    "PhosphorusAcids": "[PX4][OH,O-]",
}

_ACIDS = ("fr_Al_COO", "fr_Ar_COO", "fr_tetrazole", "SulfurAcids", "PhosphorusAcids")
_BASES = ("PrimaryAmines", "SecondaryAmines", "TertiaryAmines", "BasicAmidines")


def group_counts(
    mols: Sequence[Chem.Mol], atoms: AtomTable, known: dict[str, Column]
) -> dict[str, Column]:
    """Each group's count, and the totals of those that are charged near pH 7.

    `known` has the counts of rings, cations and nitrogen plus oxygen.
    """
    counts = _single_atom_groups(atoms)
    for condition, names in _GROUPS.items():
        rows = np.flatnonzero(counts[condition] if condition in counts else known[condition])
        candidates = [mols[row] for row in rows.tolist()]
        for name in names.split():
            counts[name] = np.zeros(len(mols))
            counts[name][rows] = list(map(_counter(name), candidates))
    counts["Acids"] = np.sum([counts[name] for name in _ACIDS], axis=0)
    counts["Bases"] = np.sum([counts[name] for name in _BASES], axis=0)
    counts["BasesLessAcids"] = counts["Bases"] - counts["Acids"]
    return counts


def _single_atom_groups(atoms: AtomTable) -> dict[str, Column]:
    element, hydrogens = atoms.element, atoms.hydrogens
    members = {f"Count{symbol}": element == z for symbol, z in (_ELEMENTS | _HALOGENS).items()}
    members |= {f"fr_NH{count}": (element == 7) & (hydrogens == count) for count in range(3)}
    members |= {
        "CountH": hydrogens + (element == 1),
        "fr_halogen": np.isin(element, list(_HALOGENS.values())),
        "Hydroxyls": (element == 8) & (hydrogens == 1),
        "Donors": np.isin(element, (7, 8, 16)) & (hydrogens > 0),
    }
    return {name: atoms.total(member) for name, member in members.items()}


@cache
def _counter(name: str) -> Callable[[Chem.Mol], int]:
    if name not in _SMARTS:
        return getattr(Fragments, name)
    pattern = Chem.MolFromSmarts(_SMARTS[name])
    return lambda mol: len(mol.GetSubstructMatches(pattern))
