"""What one cell looks like: missing, a number, a date, a SMILES."""

import re
import unicodedata
from typing import Literal

# "unknown" reads 1.234 with a decimal point and refuses 1,234. "disputed" refuses both.
Convention = Literal["point", "comma", "unknown", "disputed"]

_MISSING = re.compile(
    r"|-+|\?|\.|n\.?[ad]\.?|n/[ad]|n\.?t\.?|[-+]?nan|nat|null|nil|none|missing|<na>|\\n"
    r"|not (available|determined|measured|tested)"
    r"|#(n/a|na|nv|div/0!|value!|ref!|num!|name\?|null!)",
    re.IGNORECASE,
)
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("\u00a0\u202f\u2009", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {"’": "'"}
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
)
_TEXT_GUARD = re.compile(r"""^(?:="(.*)"|'([^']*)'?)$""")
_TIMES_TEN = re.compile(r" ?[x×*·] ?10(?:\^([-+]?\d+)|(⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))$")

EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_UNGROUPED = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
# Groups of two before the last group are the Indian form, 12,34,567.
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[., '])(\d{2,3}(?P=mark))*\d{3}((?!(?P=mark))[.,]\d+)?", re.ASCII
)
_DATE = re.compile(
    r"\d{1,4}([-/.] ?)\d{1,2}\1\d{1,4}\b.*|\d{4}-\d\d-\d\dT.*"
    r"|\d{1,2}\w{0,2}[-/. ]+[^\W\d]{3,9}[-/., ]+\d{2,4}\b.*"
    r"|[^\W\d]{3,9}\.? \d{1,2}\w{0,2},? \d{4}\b.*"
)
_SMILES = re.compile(
    r"(?=[^\d(])(?:\[[^\]\s]{1,20}\]|Cl|Br|[BCNOPSFIbcnops*]|[-=#:/\\().%\d])++(\s+\|.*\|)?"
)
_ORGANIC = re.compile(r"[Cc\[]|^[NO]$")
_SMILES_NAME = re.compile(r"smiles|^smi$|^smile$", re.IGNORECASE)


def tidy(cell: str) -> str:
    """The cell without padding, typographic signs and a spreadsheet's keep-as-text guard."""
    text = (cell if cell.isascii() else cell.translate(_LOOKALIKES)).strip()
    if text.startswith(("'", '="')):
        return _TEXT_GUARD.sub(lambda match: match[1] or match[2] or "", text).strip()
    return text


def fold(name: str) -> str:
    """A header without the differences that nobody means: case, spaces and Unicode forms."""
    return "".join(tidy(unicodedata.normalize("NFKC", name)).casefold().split())


def is_missing(text: str) -> bool:
    """Whether tidied text is empty or a marker such as NA."""
    return _MISSING.fullmatch(text) is not None


def to_number(text: str, decimal: Convention = "point") -> float | None:
    """The number in tidied text, or None. `decimal` matters only for the likes of 1,234.

    >>> to_number("-3,25"), to_number("1.234,5"), to_number("1,234"), to_number("1,234", "comma")
    (-3.25, 1234.5, 1234.0, 1.234)
    """
    if EITHER_WAY.fullmatch(text):
        text = text.replace("." if decimal == "comma" else ",", "")
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["mark"], "")
    elif power := _TIMES_TEN.search(text):
        exponent = tidy(unicodedata.normalize("NFKC", power[1] or power[2]))
        text = f"{text[: power.start()]}e{exponent}"
    if len(text) > 400 or not _UNGROUPED.fullmatch(text):
        return None
    return float(text.replace(",", "."))


def looks_like_date(text: str) -> bool:
    """Whether tidied text has the shape of a date with a day, a month and a year."""
    return _DATE.fullmatch(text) is not None


def looks_like_smiles(text: str) -> bool:
    """Whether tidied text is spelled like a SMILES. It may still be no molecule."""
    return _SMILES.fullmatch(text) is not None and _ORGANIC.search(text) is not None


def names_smiles(header: str) -> bool:
    """Whether a header says that its column holds SMILES."""
    return _SMILES_NAME.search(header.strip()) is not None


def quote(text: str) -> str:
    """A cell or header for a message: quoted, on one line and short."""
    shown = " ".join(text.split())
    return f"'{shown}'" if len(shown) <= 70 else f"'{shown[:67]}...'"
