"""Descriptors of the molecular graph, all from one distance matrix a molecule."""

from collections.abc import Sequence

import numpy as np
from rdkit import Chem

from tiltband.encoders.atom_table import AtomTable, Column

_LAST_ELEMENT_OF_PERIOD = (2, 10, 18, 36, 54, 86)


class Topology:
    """Bonds, distances and E-state indices, numbered like the atoms of the table."""

    def __init__(self, mols: Sequence[Chem.Mol], atoms: AtomTable) -> None:
        self.atoms = atoms
        intrinsic = _intrinsic_states(atoms)
        self.estate = intrinsic.copy()
        self.distance_sum = np.empty(len(intrinsic))
        self.eccentricity = np.empty(len(intrinsic))
        bonds = []
        for mol, start, size in zip(mols, atoms.starts.tolist(), atoms.sizes.tolist(), strict=True):
            own = slice(start, start + size)
            # Atoms of different fragments are 1e8 bonds apart.
            distances = Chem.GetDistanceMatrix(mol)
            differences = intrinsic[own, None] - intrinsic[own]
            self.estate[own] += (differences / (distances + 1) ** 2).sum(axis=1)
            within_fragment = np.where(distances < size, distances, 0)
            self.distance_sum[own] = within_fragment.sum(axis=1)
            self.eccentricity[own] = within_fragment.max(axis=1)
            bonds.append(np.add(np.nonzero(distances == 1), start))
        # Each bond is listed in both directions.
        self.begin, self.end = np.hstack(bonds)
        # Indices are simple fractions that can fall exactly on the edge of a bin.
        self.estate = self.estate.round(10)

    def _over_neighbours(self, values: Column) -> Column:
        return np.bincount(self.begin, values[self.end], len(values))

    def _over_bonds(self, values: Column) -> Column:
        return np.bincount(self.atoms.molecule[self.begin], values, len(self.atoms.sizes)) / 2

    def path_sums(self, weights: Column) -> list[Column]:
        """For paths of 0, 1, 2 and 3 bonds, the sum of the product of their atoms' weights.

        Closed forms replace RDKit's listing of paths, which takes far longer. They differ from
        it only in that a three-membered ring counts as three paths of three bonds.
        """
        around = self._over_neighbours(weights)
        pairs_around = (around**2 - self._over_neighbours(weights**2)) / 2
        first, second = weights[self.begin], weights[self.end]
        flanks = (around[self.begin] - second) * (around[self.end] - first)
        return [
            self.atoms.total(weights),
            self._over_bonds(first * second),
            self.atoms.total(weights * pairs_around),
            self._over_bonds(first * second * flanks),
        ]

    def connectivity_indices(self) -> dict[str, Column]:
        """Kier and Hall's chi indices."""
        atoms = self.atoms
        valence = atoms.outer_electrons - atoms.hydrogens
        core = np.where(atoms.element > 10, atoms.element - atoms.outer_electrons - 1, 1)
        deltas = {"": atoms.degree, "n": valence, "v": (atoms.element > 1) * valence / core}
        return {
            f"Chi{length}{suffix}": column
            for suffix, delta in deltas.items()
            for length, column in enumerate(self.path_sums(np.where(delta > 0, delta**-0.5, 0)))
        }

    def shape_indices(self, alpha: Column) -> dict[str, Column]:
        """Kier's kappa indices, given the Hall-Kier alpha, and measures of extent."""
        atoms = self.atoms
        heavy = atoms.total(atoms.element > 1)
        size = heavy + alpha
        _, bonds, angles, torsions = self.path_sums(np.ones(len(atoms.element)))
        kappa1 = size * (size - 1) ** 2 / (bonds + alpha) ** 2
        kappa2 = (size - 1) * (size - 2) ** 2 / (angles + alpha) ** 2
        kappa3 = (size - np.where(heavy % 2, 1, 2)) * (size - 3) ** 2 / (torsions + alpha) ** 2
        return {
            "Kappa1": kappa1,
            "Kappa2": kappa2,
            "Kappa3": kappa3,
            "Phi": kappa1 * kappa2 / heavy,
            "Diameter": atoms.largest(self.eccentricity),
            "WienerIndex": atoms.total(self.distance_sum) / 2,
        }

    def balaban_index(self, rings: Column) -> Column:
        """Balaban's J on plain bond counts, with distances taken within each fragment."""
        bonds = self.atoms.total(self.atoms.degree) / 2
        closeness = (self.distance_sum[self.begin] * self.distance_sum[self.end]) ** -0.5
        return bonds / (rings + 1) * self._over_bonds(closeness)


def _intrinsic_states(atoms: AtomTable) -> Column:
    """Hall, Mohney and Kier's intrinsic state of each atom, zero where it has no bond."""
    period = np.searchsorted(_LAST_ELEMENT_OF_PERIOD, atoms.element) + 1
    state = 4 / period**2 * (atoms.outer_electrons - atoms.hydrogens) + 1
    return np.where(atoms.degree > 0, state / np.maximum(atoms.degree, 1), 0)
