"""Progress and warnings, which go to standard error."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tiltband.errors import TiltbandError
from tiltband.workers import Advance

if TYPE_CHECKING:
    from tiltband.tables import LeftOut

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def plain(text: str) -> str:
    """Text from a user's file must not steer the terminal."""
    return _CONTROL.sub("?", text)


def tell(text: str) -> None:
    """A result, on standard output."""
    print(plain(text))


def say(text: str) -> None:
    print(plain(text), file=sys.stderr)


def warn(text: str, kind: str = "Warning") -> None:
    say(f"{kind}: {text}")


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    warn(str(message))


def account_for(left_out: "LeftOut", total_rows: int, *, strict: bool) -> None:
    """Name the rows that were left out, or with `strict`, stop at them."""
    sentences = left_out.summary(total_rows)
    if strict and sentences:
        raise TiltbandError("--strict allows no unusable rows. Without it: " + " ".join(sentences))
    for sentence in sentences:
        warn(sentence)


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Advance]:
    """A bar on a terminal, and nothing in a log."""
    if not sys.stderr.isatty():
        yield lambda count: None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = [bars.TextColumn(description, markup=False), bars.BarColumn()]
    columns += [bars.TextColumn("{task.completed:,.0f}"), bars.TimeElapsedColumn()]
    with bars.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(description, total=total)
        yield lambda count: bar.advance(task, count)


def print_table(header: list[str], rows: list[list[str]], *, left: int = 1) -> None:
    """Aligned columns on standard output, never wrapped. The first `left` ones hold text."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        cells = [
            cell.ljust(width) if index < left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        tell("  ".join(cells).rstrip())
