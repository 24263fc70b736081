"""What encoders hand to models: a feature matrix made of named blocks of columns."""

from dataclasses import dataclass
from typing import Literal

BlockKind = Literal["table", "descriptors", "counts", "embedding"]


@dataclass(frozen=True)
class Block:
    """Adjacent feature columns that a model should treat alike.

    `table` is a user's own numbers, with NaN for gaps. `descriptors` are finite numbers on
    unrelated scales. `counts` is a sparse fingerprint. `embedding` is a neural network's output.
    """

    kind: BlockKind
    width: int


def block_slices(blocks: tuple[Block, ...]) -> list[slice]:
    """The columns of each block."""
    slices, start = [], 0
    for block in blocks:
        slices.append(slice(start, start + block.width))
        start += block.width
    return slices
