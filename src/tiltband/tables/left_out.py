"""A count of the rows that could not be used, by reason."""

from collections.abc import Iterable
from dataclasses import dataclass, field

_SHOWN_LINES = 5
_SHOWN_DETAILS = 3
_MOST_REASONS = 50
_MANY_BAD = 0.3


@dataclass
class _Group:
    count: int = 0
    first: list[tuple[int, str]] = field(default_factory=list)


class LeftOut:
    """Collects reasons chunk by chunk, in bounded memory.

    >>> left_out = LeftOut()
    >>> left_out.add([2, 3, 4], ["", "not a number: 'x'", ""])
    >>> left_out.summary(total_rows=100)
    ["Left out 1 of 100 rows, not a number: line 3 ('x')."]
    """

    def __init__(self, place: str = "line") -> None:
        self._place = place
        self._groups: dict[str, _Group] = {}

    @property
    def count(self) -> int:
        """How many rows were left out."""
        return sum(group.count for group in self._groups.values())

    def add(self, lines: Iterable[int], reasons: Iterable[str]) -> None:
        """Count each row whose reason is not empty. Text after the first ": " is a detail."""
        for line, text in zip(lines, reasons, strict=True):
            if not text:
                continue
            reason, _, detail = text.partition(": ")
            if reason not in self._groups and len(self._groups) >= _MOST_REASONS:
                reason, detail = "other reasons", text
            group = self._groups.setdefault(reason, _Group())
            group.count += 1
            if len(group.first) < _SHOWN_LINES:
                group.first.append((int(line), detail if group.count <= _SHOWN_DETAILS else ""))

    def summary(self, total_rows: int) -> list[str]:
        """One sentence a reason, the most frequent first."""
        sentences = []
        for reason, group in sorted(self._groups.items(), key=lambda item: -item[1].count):
            lines = ", ".join(f"{line} ({why})" if why else str(line) for line, why in group.first)
            if group.count > len(group.first):
                lines += f" and {group.count - len(group.first):,} more"
            noun = self._place if group.count == 1 else f"{self._place}s"
            sentences.append(
                f"Left out {group.count:,} of {total_rows:,} rows, {reason}: {noun} {lines}."
            )
        if self.count > max(1, _MANY_BAD * total_rows):
            sentences.append(
                f"That is {self.count / total_rows:.0%} of the rows. If you did not expect so "
                "many, this may be the wrong column."
            )
        return sentences
