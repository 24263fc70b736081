"""What a user can state about a file when it cannot be told from the file itself."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class ReadOptions:
    """Each option left at None is detected."""

    sheet: str | None = None
    separator: str | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    header: bool | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None


DETECT_ALL = ReadOptions()
