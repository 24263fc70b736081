"""The table of file formats.

A format is a module here with `read(source, options)`, which yields blocks of rows, and, if it can
be written, the context manager `writer(target)`. It is imported only when a file needs it.
"""

from dataclasses import dataclass
from importlib import import_module
from pathlib import PurePath
from types import ModuleType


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
FORMATS = (
    DELIMITED,
    SDF,
    Format("smi", (".smi", ".smiles", ".cxsmiles", ".ism", ".can")),
    Format("parquet", writes=(".parquet",), magic=(b"PAR1",)),
    Format("workbook", writes=(".xlsx",), magic=(b"PK\x03\x04", b"\xd0\xcf\x11\xe0")),
)


def format_to_read(name: str, first_bytes: bytes) -> Format:
    """The format of an input. Text that shows no other is a table with separators."""
    extension = PurePath(name.lower().removesuffix(".gz")).suffix
    by_content = [known for known in FORMATS if first_bytes.startswith(known.magic)]
    by_name = [known for known in FORMATS if extension in known.reads]
    has_counts_line = any(
        b"V2000" in line or b"V3000" in line for line in first_bytes.splitlines()[3:4]
    )
    return next(iter(by_content + by_name), SDF if has_counts_line else DELIMITED)
