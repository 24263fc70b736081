"""Bytes to lines: compression, encoding and line ends, for every text format."""

import codecs
import gzip
import io
import re
import warnings
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, cast

from tiltband.errors import TiltbandError, TiltbandWarning
from tiltband.tables.limits import MAX_LINE_CHARACTERS, check_limit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = [f"cp{number}" for number in (1250, 1251, 1252, 1253, 1254, 932, 949, 950)] + ["gbk"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_BLOCK_BYTES = 1 << 20


@dataclass(frozen=True)
class Source:
    """A file to read, and what messages call it."""

    path: Path
    name: str


@contextmanager
def open_bytes(source: Source) -> Iterator[IO[bytes]]:
    """The content of a file, unpacked if it is gzipped."""
    with source.path.open("rb") as raw:
        if raw.peek(2)[:2] != b"\x1f\x8b":
            yield raw
            return
        try:
            with gzip.open(raw) as unpacked:
                yield cast(IO[bytes], unpacked)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise TiltbandError(
                f"{source.name} is a gzip file that is cut short or damaged ({error}). "
                "Copy or download it again."
            ) from error


def find_encoding(source: Source, stated: str | None) -> str:
    """The encoding that the file marks, or that the user stated, or that its bytes suggest."""
    with open_bytes(source) as stream:
        head = stream.read(4096)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if stated:
        try:
            "".encode(stated)
        except LookupError as error:
            raise TiltbandError(
                f"--text-encoding {stated} is not known. Examples: utf-8, utf-16, cp1252, cp932."
            ) from error
        return stated
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(_CONTROL.findall(head.decode("latin-1"))) > len(head) / 50:
        raise _not_text(source, 1)
    foreign = _first_foreign_block(source)
    return "utf-8" if foreign is None else _guess_code_page(source, foreign)


def _first_foreign_block(source: Source) -> bytes | None:
    # The whole file is checked, so that one name near its end cannot fail a long run.
    decoder = codecs.getincrementaldecoder("utf-8")()
    with open_bytes(source) as stream:
        try:
            while block := stream.read(_BLOCK_BYTES):
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return error.object
    return None


def _guess_code_page(source: Source, block: bytes) -> str:
    words = b" ".join(word for word in re.split(rb"[\t\r\n,;]", block) if not word.isascii())
    encoding = "cp1252"
    # A lone µ or é is too little for statistics. Whole words in another script are enough.
    if re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){3}", words):
        from charset_normalizer import from_bytes

        best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
        encoding = best.encoding if best else encoding
    warnings.warn(
        f"{source.name} is not UTF-8 and was read as {encoding}. If text such as "
        f"'{words.decode(encoding, 'replace')[:30]}' looks wrong, give --text-encoding.",
        TiltbandWarning,
        stacklevel=2,
    )
    return encoding


def read_lines(source: Source, encoding: str) -> Generator[str, None, None]:
    """The lines of a file, with their line ends."""
    with open_bytes(source) as stream, io.TextIOWrapper(stream, encoding, newline="") as text:
        number = 0
        try:
            for line in iter(partial(text.readline, MAX_LINE_CHARACTERS + 1), ""):
                number += 1
                if len(line) > MAX_LINE_CHARACTERS:
                    subject = f"Line {number} of {source.name}"
                    check_limit(len(line), MAX_LINE_CHARACTERS, "characters", subject)
                if "\0" in line:
                    raise _not_text(source, number)
                # Joined files have a byte-order mark inside, and DOS programs end with Ctrl-Z.
                yield line.strip("\ufeff\x1a")
        except UnicodeError as error:
            raise TiltbandError(
                f"{source.name} is not valid {encoding} text, at or after line {number + 1}. "
                "Give the right --text-encoding, such as cp1250 or utf-16."
            ) from error


def _not_text(source: Source, line: int) -> TiltbandError:
    return TiltbandError(
        f"{source.name} holds binary data (line {line}), so it is damaged or not a table. "
        "Give a CSV, TSV, .smi, SDF, Excel or Parquet file, or the right --text-encoding."
    )
