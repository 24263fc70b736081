"""Sizes far above real use, past which a file is refused instead of exhausting the machine."""

from tiltband.errors import TiltbandError

MAX_COLUMNS = 50_000
MAX_CELL_CHARACTERS = 1_000_000
MAX_LINE_CHARACTERS = 20_000_000
MAX_WORKBOOK_BYTES = 1_000_000_000
MAX_WORKBOOK_CELLS = 50_000_000
MAX_CATEGORIES = 1_000
MAX_SDF_ATOMS = 2_000
# Laying out a structure takes time that grows faster than the square of its size.
MAX_DRAWN_SMILES_CHARACTERS = 2_000
MAX_DRAWN_ATOMS = 500
MAX_DRAWN_CYCLES = 300

# These three are Excel's own.
SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384
SHEET_CELL_CHARACTERS = 32_767


def check_limit(amount: int, limit: int, unit: str, subject: str, fix: str = "") -> None:
    """Refuse `subject` if it has more than `limit` of `unit`."""
    if amount > limit:
        message = f"{subject} has more than {limit:,} {unit}, which is the limit. {fix}"
        raise TiltbandError(message.strip())


def block_rows(width: int) -> int:
    """How many rows a reader holds at a time. Never the caller's chunk size."""
    return max(20, min(10_000, 300_000 // max(width, 1)))
