"""The atoms of many molecules in flat arrays, so that a descriptor is a few NumPy calls a batch."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from rdkit import Chem
from rdkit.Chem import rdMolDescriptors, rdPartialCharges

Column = np.ndarray

_ELEMENTS = Chem.GetPeriodicTable()
_OUTER_ELECTRONS = np.array([_ELEMENTS.GetNOuterElecs(number) for number in range(119)])


class AtomTable:
    """Per-atom values, each computed once, and their sums and extremes by molecule.

    Every reduction visits a molecule's own atoms in order, so its batch cannot change a bit.
    """

    def __init__(self, mols: Sequence[Chem.Mol]) -> None:
        self.sizes = np.array([mol.GetNumAtoms() for mol in mols])
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.molecule = np.repeat(np.arange(len(mols)), self.sizes)

        rows, crippen, areas = [], [], []
        for mol in mols:
            rdPartialCharges.ComputeGasteigerCharges(mol)
            rows += [
                (
                    atom.GetAtomicNum(),
                    atom.GetDegree(),
                    atom.GetTotalNumHs(),
                    atom.GetFormalCharge(),
                    atom.GetDoubleProp("_GasteigerCharge"),
                )
                # Twice as fast as GetAtoms(), whose iterator is written in Python.
                for atom in map(mol.GetAtomWithIdx, range(mol.GetNumAtoms()))
            ]
            crippen += rdMolDescriptors._CalcCrippenContribs(mol)
            areas += rdMolDescriptors._CalcLabuteASAContribs(mol)[0]

        columns = np.array(rows).T
        self.element, self.degree, self.hydrogens, self.formal_charge = columns[:4].astype(int)
        self.partial_charge = columns[4]
        self.outer_electrons = _OUTER_ELECTRONS[self.element]
        self.logp, self.refractivity = np.array(crippen).T
        self.area = np.array(areas)

    def total(self, values: NDArray) -> Column:
        return np.bincount(self.molecule, values)

    def largest(self, values: NDArray) -> Column:
        """The largest value in each molecule, passing over NaN."""
        return np.fmax.reduceat(values, self.starts)

    def smallest(self, values: NDArray) -> Column:
        return np.fmin.reduceat(values, self.starts)

    def histogram(
        self, name: str, values: Column, edges: Sequence[float], weights: Column
    ) -> dict[str, Column]:
        """Columns `name1`, `name2`...: the summed weights of the atoms in each bin of values."""
        width = len(edges) + 1
        cells = self.molecule * width + np.searchsorted(edges, values, side="right")
        sums = np.bincount(cells, weights, len(self.sizes) * width).reshape(-1, width)
        return {f"{name}{index + 1}": sums[:, index] for index in range(width)}
