"""The few rows of a batch that a report shows, gathered chunk by chunk in bounded memory."""

from dataclasses import dataclass

import numpy as np

from tiltband.conformal.checks import Floats
from tiltband.tables import Table
from tiltband.tables.companions import header_words

SHOWN, _SAMPLED = 6, 2000
POINT, LOWER, UPPER, PLAIN_LOWER, PLAIN_UPPER, SPREAD = range(6)
_RANKINGS = {"highest": (POINT, -1), "lowest": (POINT, 1), "least certain": (SPREAD, -1)}


@dataclass(frozen=True)
class Shown:
    name: str
    line: int
    smiles: str | None
    values: Floats
    note: str


class Digest:
    """`sample` is a random sample of the usable rows' values, and `extremes` has the top few."""

    def __init__(self) -> None:
        self.sample = np.empty((0, 6))
        self.extremes: dict[str, list[Shown]] = {name: [] for name in _RANKINGS}
        self._lots = np.empty(0)
        self._rng = np.random.default_rng(0)

    def add(self, table: Table, smiles_index: int | None, values: Floats, notes: list[str]) -> None:
        usable = np.flatnonzero(~np.isnan(values[:, POINT]))
        lots = np.append(self._lots, self._rng.random(len(usable)))
        kept = np.argsort(lots)[:_SAMPLED]
        self._lots, self.sample = lots[kept], np.vstack([self.sample, values[usable]])[kept]

        name_index = _name_index(table, smiles_index)
        for ranking, (column, sign) in _RANKINGS.items():
            keys = sign * values[usable, column]
            # Repeats of one molecule would fill a whole row of the page.
            firsts = np.unique(keys.astype(np.float32), return_index=True)[1][:SHOWN]
            new = [
                Shown(
                    "" if name_index is None else table.column(name_index)[row],
                    table.lines[row],
                    None if smiles_index is None else table.column(smiles_index)[row],
                    values[row].copy(),
                    notes[row],
                )
                for row in usable[firsts]
            ]
            best: dict[np.float32, Shown] = {}
            for shown in self.extremes[ranking] + new:
                best.setdefault(np.float32(sign * shown.values[column]), shown)
            self.extremes[ranking] = [best[key] for key in sorted(best)[:SHOWN]]


def _name_index(table: Table, smiles_index: int | None) -> int | None:
    others = [index for index in range(len(table.columns)) if index != smiles_index]
    for wanted in ({"name", "title"}, {"id", "identifier", "compound", "molecule", "cid"}):
        for index in others:
            if header_words(table.columns[index]) & wanted:
                return index
    return others[0] if smiles_index is not None and len(others) == 1 else None
