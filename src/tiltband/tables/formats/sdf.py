"""SD files. RDKit reads each structure; the records are split here, so that none is skipped."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import IO

from rdkit import Chem, rdBase

from tiltband.errors import TiltbandError
from tiltband.rings import count_cycles
from tiltband.tables.columns import unused_names
from tiltband.tables.header import Record
from tiltband.tables.limits import (
    MAX_COLUMNS,
    MAX_DRAWN_ATOMS,
    MAX_DRAWN_CYCLES,
    MAX_DRAWN_SMILES_CHARACTERS,
    MAX_LINE_CHARACTERS,
    MAX_SDF_ATOMS,
    check_limit,
)
from tiltband.tables.options import ReadOptions
from tiltband.tables.output import Added, Target, added_as_text, open_text
from tiltband.tables.records import tables_from_rows
from tiltband.tables.table import Table
from tiltband.tables.text import Source, find_encoding, read_lines

_FIELD = re.compile(r">[^<]*<(.*)>")
_COUNTS_LINE = re.compile(r"[ \d]{6}.*V[23]000\s*")
_V3000_COUNTS = re.compile(r"^M  V30 COUNTS +(\d{1,18})", re.MULTILINE)
# The structure and the title come before the property fields.
_OWN_COLUMNS = ("SMILES", "Name")


def read(source: Source, options: ReadOptions) -> Iterator[Table]:
    """Yield the records of the file in blocks."""
    encoding = find_encoding(source, options.encoding)
    # Any record may bring a new field, so a first pass collects their names.
    names: dict[str, None] = {}
    has_structure = False
    for lines in _records(source, encoding):
        block, fields = _parse(lines)
        has_structure = has_structure or "M  END" in block
        names |= dict.fromkeys(fields)
        check_limit(len(names), MAX_COLUMNS, "property fields", source.name)
    if not has_structure:
        raise TiltbandError(f"{source.name} is not an SD file: no line reads 'M  END'.")

    def rows() -> Iterator[Record]:
        for number, lines in enumerate(_records(source, encoding), 1):
            block, fields = _parse(lines)
            values = [fields.get(name, "") for name in names]
            yield number, [_to_smiles(block), block.partition("\n")[0], *values, block]

    own = [unused_names(list(names), [name])[0] for name in _OWN_COLUMNS]
    for table in tables_from_rows(source.name, [*own, *names, ""], rows()):
        *cells, blocks = table.cells
        yield replace(table, columns=table.columns[:-1], cells=tuple(cells), mol_blocks=blocks)


def _records(source: Source, encoding: str) -> Iterator[list[str]]:
    record: list[str] = []
    size = structures = 0
    with closing(read_lines(source, encoding)) as lines:
        for number, line in enumerate(lines, 1):
            if line.strip() == "$$$$":
                if any(map(str.strip, record)):
                    yield record
                record, size, structures = [], 0, 0
                continue
            record.append(line.rstrip("\r\n"))
            size += len(line)
            structures += line.startswith("M  END")
            if structures > 1 or size > MAX_LINE_CHARACTERS:
                raise TiltbandError(
                    f"{source.name}, line {number}: a record runs on without the line '$$$$' "
                    "that should end it."
                )
    if any(map(str.strip, record)):
        yield record


def _parse(lines: list[str]) -> tuple[str, dict[str, str]]:
    """The mol block and the property fields of one record."""
    counts = next((i for i, line in enumerate(lines[:10]) if _COUNTS_LINE.fullmatch(line)), 3)
    # Editors add and drop blank lines, but exactly three must come before the counts.
    lines = [""] * (3 - counts) + lines[max(0, counts - 3) :]
    block: list[str] = []
    fields: dict[str, list[str]] = {}
    value: list[str] | None = None
    for place, line in enumerate(lines):
        # Inside a value, `>10 <LOQ>` is text. Programs that omit the blank line write `> <name>`.
        may_start = not value or not value[-1].strip() or line.startswith(("> <", ">  <"))
        if place > 3 and may_start and (field := _FIELD.match(line)):
            name = field[1] if field[1] not in fields else unused_names([*fields], [field[1]])[0]
            value = fields[name] = []
        else:
            (block if value is None else value).append(line)
    values = {name: "\n".join(value).rstrip().lstrip("\n") for name, value in fields.items()}
    return "\n".join(block).rstrip() + "\n", values


def _to_smiles(block: str) -> str:
    """The structure's SMILES. An impossible one is kept, so that the encoder can say why."""
    if (atoms := _count_atoms(block)) > MAX_SDF_ATOMS:
        return f"too large: {atoms:,} atoms"
    with rdBase.BlockLogs():
        for sanitize in (True, False):
            try:
                if (molecule := Chem.MolFromMolBlock(block, sanitize=sanitize)) is not None:
                    return Chem.MolToSmiles(molecule)
            except (RuntimeError, ValueError):
                continue
    return ""


def _count_atoms(block: str) -> int:
    """From the text, since RDKit would take long. The older V2000 form ends at 999 atoms."""
    counts = _V3000_COUNTS.search(block)
    return int(counts[1]) if counts else 0


def _to_mol_block(smiles: str) -> str:
    """A drawing of the structure, or one without atoms if the cell is not exactly a SMILES."""
    text = smiles.strip()
    with rdBase.BlockLogs():
        if text.isascii() and text.isprintable() and len(text) <= MAX_DRAWN_SMILES_CHARACTERS:
            try:
                if _can_be_drawn(text):
                    return Chem.MolToMolBlock(Chem.MolFromSmiles(text) or Chem.Mol())
            except (RuntimeError, ValueError):
                pass
        return Chem.MolToMolBlock(Chem.Mol())


def _can_be_drawn(smiles: str) -> bool:
    parameters = Chem.SmilesParserParams()
    parameters.parseName = parameters.sanitize = False
    graph = Chem.MolFromSmiles(smiles, parameters)
    if graph is None or graph.GetNumAtoms() > MAX_DRAWN_ATOMS:
        return False
    # A small belt of benzenes has thousands of rings, and the layout visits every pair of them.
    return count_cycles(graph) <= MAX_DRAWN_CYCLES


class SdfWriter:
    """Writes each row as a structure with one property field a column."""

    def __init__(self, stream: IO[str], target: Target) -> None:
        self._stream = stream
        self._target = target

    def write(self, table: Table, added: Added) -> None:
        """Append the rows of `table`, each followed by its values in `added`."""
        if table.mol_blocks is not None:
            blocks, first = table.mol_blocks, len(_OWN_COLUMNS)
        elif self._target.smiles_index is not None:
            blocks, first = list(map(_to_mol_block, table.column(self._target.smiles_index))), 0
        else:
            raise TiltbandError(
                f"Cannot write {self._target.name}: an SD file needs structures, and "
                f"{table.source} has no SMILES column. Write .csv, .xlsx or .parquet instead."
            )
        names = [" ".join(name.splitlines()) for name in (*table.columns[first:], *added)]
        columns = [*table.cells[first:], *added_as_text(table, added)]
        for block, *values in zip(blocks, *columns, strict=True):
            fields = "".join(map(_field, names, values))
            self._stream.write(f"{block}{fields}$$$$\n")


def _field(name: str, value: str) -> str:
    # A blank line would end the field early, and these starts would begin a record or a field.
    lines = [
        f"'{line}" if line.lstrip().startswith(("$$$$", "M  END", "> <", ">  <")) else line
        for line in value.splitlines()
        if line.strip()
    ]
    return f">  <{name}>\n" + "\n".join(lines) + "\n\n"


@contextmanager
def writer(target: Target) -> Iterator[SdfWriter]:
    """Write an SD file in UTF-8."""
    with open_text(target) as stream:
        yield SdfWriter(stream, target)
