"""How many rings a structure has, found before RDKit's slow steps meet a monstrous one."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rdkit.Chem import Mol


def count_rings(mol: "Mol") -> int:
    """The bonds that must be cut to leave no ring."""
    from rdkit import Chem

    return mol.GetNumBonds() - mol.GetNumAtoms() + len(Chem.GetMolFrags(mol))


def count_cycles(mol: "Mol") -> float:
    """The rings that RDKit would list. A belt of n benzenes has 2**n equally short ways round."""
    from rdkit import Chem

    copy = Chem.Mol(mol)
    try:
        Chem.FindRingFamilies(copy)
        count = copy.GetRingInfo().NumRelevantCycles()
    except (ValueError, RuntimeError):  # more than RDKit can count
        return math.inf
    # In older releases the count overflows instead, to fewer than the rings of covalent bonds.
    dative = sum(not 1 <= bond.GetBondType() <= Chem.BondType.AROMATIC for bond in mol.GetBonds())
    return count if count >= count_rings(mol) - dative else math.inf
