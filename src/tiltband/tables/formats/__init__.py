"""The table of file formats.

A format is a module here with `read(source, options)`, which yields blocks of rows, and, if it can
be written, the context manager `writer(target)`. It is imported only when a file needs it.
"""

from dataclasses import dataclass
from importlib import import_module
from pathlib import PurePath
from types import ModuleType

from tiltband.tables.cells import looks_like_smiles

SNIFFED_BYTES = 4096


@dataclass(frozen=True)
class Format:
    """Binary formats are known by their first bytes, and text formats by their extension."""

    module: str
    reads: tuple[str, ...] = ()
    writes: tuple[str, ...] = ()
    magic: tuple[bytes, ...] = ()

    def load(self) -> ModuleType:
        """Import the module that reads and writes this format."""
        return import_module(f"{__name__}.{self.module}")


DELIMITED = Format("delimited", (".csv", ".tsv"), (".csv", ".tsv", ".csv.gz", ".tsv.gz"))
SDF = Format("sdf", (".sdf", ".sd", ".mol"), (".sdf", ".sdf.gz"))
SMI = Format("smi", (".smi", ".smiles", ".cxsmiles", ".ism", ".can"))
FORMATS = (
    DELIMITED,
    SDF,
    SMI,
    Format("parquet", writes=(".parquet",), magic=(b"PAR1",)),
    Format("workbook", writes=(".xlsx",), magic=(b"PK\x03\x04", b"\xd0\xcf\x11\xe0")),
)


def format_to_read(name: str, first_bytes: bytes) -> Format:
    """The format of an input. Text that shows no other is a table with separators."""
    extension = PurePath(name.lower().removesuffix(".gz")).suffix
    by_content = [known for known in FORMATS if first_bytes.startswith(known.magic)]
    by_name = [known for known in FORMATS if extension in known.reads]
    return next(iter(by_content + by_name), None) or _format_of_text(first_bytes)


def _format_of_text(first_bytes: bytes) -> Format:
    """For standard input and the likes of .txt, whose name says nothing."""
    # Without its zero bytes, UTF-16 is close enough to ASCII.
    lines = first_bytes.replace(b"\0", b"").decode("ascii", "ignore").splitlines()
    if any("V2000" in line or "V3000" in line for line in lines[3:4]):
        return SDF
    rows = [line.split() for line in lines if line.strip()]
    if len(first_bytes) == SNIFFED_BYTES:
        rows = rows[:-1]  # cut short
    named = [row for row in rows if row[1:] and looks_like_smiles(row[0]) and row[1][0] not in ",;"]
    # Equally many words on each line are a table. Otherwise they are names with spaces in them.
    is_ragged = len(set(map(len, named))) > 1 and not any("\t" in line for line in lines)
    has_names = 2 * len(named) > len(rows) and any(
        len(row[0]) > 2 and row[1] != "|" for row in named
    )
    return SMI if is_ragged and has_names else DELIMITED
