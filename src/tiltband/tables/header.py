"""Where the header is among the first rows of a file, if there is one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from tiltband.errors import TiltbandError
from tiltband.tables import cells

Record = tuple[int, list[str]]

HEAD_RECORDS = 100
_MOST_TITLE_ROWS = 40
_JUDGED_COLUMNS = 200


@dataclass(frozen=True)
class _Row:
    """How one of the first rows compares with the columns below it."""

    place: int
    filled: int
    fits: int
    misfits: int
    has_structure: bool
    names_smiles: bool


def find_header(source: str, head: list[Record], stated: bool | None) -> tuple[list[str], int]:
    """The column names, and the place in `head` where the data start. `head` has no blank rows."""
    width = _usual_width(head)
    kinds = [[_kind(cell) for cell in _judged(record, width)] for _, record in head]
    column_kinds = [_usual_kind(column) for column in zip(*kinds[1:] or kinds, strict=True)]
    start = _skip_titles(head, width)
    place = None
    if stated is not False:
        rows = [
            _compare(place, head[place][1], kinds[place], column_kinds)
            for place in range(min(len(head), _MOST_TITLE_ROWS))
        ]
        best = _best_header(head, rows, width, sum(map(bool, column_kinds)))
        if best is not None:
            place = best.place
            if stated is None:
                _check_not_data(source, head[place], best)
        elif stated or not any(column_kinds) or _counts_columns(head[start][1]):
            place = start
    if place is None:
        return [str(number) for number in range(1, width + 1)], start
    return head[place][1], place + 1


def _usual_width(head: list[Record]) -> int:
    counts = Counter(len(record) for _, record in head)
    return max(counts, key=lambda width: (width > 1, counts[width]))


def _judged(record: list[str], width: int) -> list[str]:
    """The row at the usual width. Of a very wide one, both ends."""
    padded = (record + [""] * width)[:width]
    half = _JUDGED_COLUMNS // 2
    return padded if width <= _JUDGED_COLUMNS else padded[:half] + padded[-half:]


def _kind(cell: str) -> str:
    text = cells.tidy(cell)
    if cells.is_missing(text):
        return ""
    if cells.to_number(text.lstrip("<>=≤≥~ ")) is not None or cells.looks_like_date(text):
        return "value"
    if cells.looks_like_smiles(text):
        return "structure" if len(text) > 2 else "atom"
    return "text"


def _usual_kind(kinds: Sequence[str]) -> str:
    counts = Counter(kind for kind in kinds if kind)
    if counts["structure"] and 3 * (counts["structure"] + counts["atom"]) >= counts.total():
        return "structure"
    return "value" if counts["value"] and 3 * counts["value"] >= counts.total() else ""


def _compare(place: int, record: list[str], kinds: list[str], column_kinds: list[str]) -> _Row:
    pairs = [
        ("structure" if kind == "atom" else kind, usual)
        for kind, usual in zip(kinds, column_kinds, strict=True)
        if kind and usual
    ]
    fits = sum(kind == usual for kind, usual in pairs)
    return _Row(
        place=place,
        filled=sum(bool(cell.strip()) for cell in record),
        fits=fits,
        misfits=len(pairs) - fits,
        has_structure=("structure", "structure") in pairs,
        names_smiles=any(cells.names_smiles(cell) and len(cell.split()) <= 2 for cell in record),
    )


def _best_header(head: list[Record], rows: list[_Row], width: int, typed: int) -> _Row | None:
    """The most header-like of the rows above the first one that is plainly data."""
    candidates = []
    for row in rows:
        if row.has_structure or (2 * row.fits > typed and not row.misfits and not row.names_smiles):
            break
        is_title = width > 1 and row.filled == 1 and bool(head[row.place][1][0].strip())
        if row.names_smiles or (row.misfits and not is_title):
            candidates.append(row)

    def merit(row: _Row) -> tuple[bool | int, ...]:
        line, record = head[row.place]
        after_gap = row.place > 0 and line > head[row.place - 1][0] + 1
        is_comment = record[0].startswith("#")
        spans = 2 * row.filled >= width
        wide = len(record) >= width
        return spans, row.names_smiles, not row.fits, not is_comment, wide, row.filled, after_gap

    return max(candidates, key=merit, default=None)


def _skip_titles(head: list[Record], width: int) -> int:
    """The place of the first row that is not a lone piece of text above a wider table."""
    for place, ((line, record), (next_line, _)) in enumerate(pairwise(head)):
        is_lone = width > 1 and _kind(record[0]) == "text" and not "".join(record[1:]).strip()
        if not (is_lone and (len(record) == 1 or next_line > line + 1)):
            return place
    return len(head) - 1


def _counts_columns(record: list[str]) -> bool:
    """Whether this is the header 0, 1, 2, ... that data frames get by default."""
    named = record[1:] if not record[0] else record
    return len(named) >= 3 and named == [str(number) for number in range(len(named))]


def _check_not_data(source: str, record: Record, row: _Row) -> None:
    """Refuse to guess about a row that is mostly numbers, unless they rise like wavelengths."""
    if row.names_smiles or row.fits < row.misfits:
        return
    line, texts = record
    numbers = [n for text in texts if (n := cells.to_number(cells.tidy(text))) is not None]
    if len(numbers) < 3 or numbers not in (sorted(numbers), sorted(numbers, reverse=True)):
        raise TiltbandError(
            f"{source}, line {line}: {cells.quote(', '.join(texts))} could be a header or a row of "
            "data. Give --header or --no-header."
        )
