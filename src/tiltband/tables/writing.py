"""Writing a user's rows with new columns, whole or not at all."""

import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from tiltband.atomic import atomic_path, check_writable
from tiltband.errors import TiltbandError
from tiltband.tables.formats import DELIMITED, FORMATS, Format
from tiltband.tables.output import Target, Writer
from tiltband.tables.reading import AnyPath


def check_output(path: AnyPath, inputs: Sequence[AnyPath | None]) -> None:
    """Refuse an output that cannot be written or would replace an input, before any long work."""
    if str(path) != "-":
        check_apart(path, inputs)
        _format_to_write(path)


def check_apart(path: AnyPath, inputs: Sequence[AnyPath | None]) -> None:
    """The same for a file that is not a table."""
    output = Path(path)
    check_writable(output)
    for given in (Path(name) for name in inputs if name is not None and str(name) != "-"):
        if given.exists() and output.exists() and output.samefile(given):
            raise TiltbandError(f"The output {output} is the input {given}. Give another name.")
        if given.is_dir() and output.resolve().is_relative_to(given.resolve()):
            raise TiltbandError(
                f"The output {output} is inside the input folder {given}, where it would be read "
                "as one of the parts. Write it elsewhere."
            )


@contextmanager
def open_writer(path: AnyPath, smiles_index: int | None) -> Iterator[Writer]:
    """A writer in the format of the path's extension. "-" is CSV on standard output."""
    name = str(path)
    module = _format_to_write(path).load()
    with _standard_output() if name == "-" else atomic_path(path) as temporary:
        target = Target(temporary, name, name.lower().endswith(".gz"), smiles_index)
        with module.writer(target) as writer:
            yield writer


def _format_to_write(path: AnyPath) -> Format:
    for known in FORMATS:
        if str(path).lower().endswith(known.writes):
            return known
    if str(path) == "-" or Path(path).is_char_device() or Path(path).is_fifo():
        return DELIMITED
    endings = ", ".join(ending for known in FORMATS for ending in known.writes)
    raise TiltbandError(f"Cannot tell which format to write to {path}. End it in one of {endings}.")


@contextmanager
def _standard_output() -> Iterator[Path]:
    """A file that is copied out once it is whole, in UTF-8 whatever the console's encoding."""
    with tempfile.TemporaryDirectory() as folder:
        spool = Path(folder) / "output"
        yield spool
        sys.stdout.flush()
        with spool.open("rb") as whole:
            shutil.copyfileobj(whole, sys.stdout.buffer)
        sys.stdout.buffer.flush()
