"""The `hf:` encoder: the mean hidden state of any frozen Hugging Face model of SMILES."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tiltband.encoders.checkpoint import Checkpoint, Network, hidden_size, load_network
from tiltband.encoders.encoder import PartFeatures
from tiltband.encoders.extras import first_line, installed_versions
from tiltband.encoders.molecules import Molecule
from tiltband.errors import TiltbandError
from tiltband.features import Block

_RECIPE_VERSION = "1"
_BATCH_SIZE = 32
_HUB_ID = re.compile(r"\w[\w.-]*(/[\w.-]+)?")


class HuggingFace:
    """Embeds the canonical SMILES, so that its spelling in the user's file does not matter."""

    def __init__(self, place: str, *, trust_remote_code: bool) -> None:
        libraries = installed_versions("The hf: encoder", "transformers", "transformers", "torch")
        self.checkpoint = _locate(place, trust_remote_code)
        # The slash keeps a folder named like "bart+minimol" from being read back as two parts.
        slash = "/" if "+" in Path(self.checkpoint.source).name else ""
        self.spec = f"hf:{self.checkpoint.source}{slash}"
        self.blocks: tuple[Block, ...] = (Block("embedding", hidden_size(self.checkpoint)),)
        self.versions = {"hf": _RECIPE_VERSION} | libraries

    def featurize(self, molecules: Sequence[Molecule]) -> PartFeatures:
        network = load_network(self.checkpoint)
        result = PartFeatures(np.zeros((len(molecules), self.blocks[0].width), dtype=np.float32))
        tokens = {}
        for row, molecule in enumerate(molecules):
            try:
                tokens[row], note = _tokenize(network, molecule.smiles)
            except Exception as error:  # the tokenizers library raises plain Exception
                result.problems[row] = f"tokenizer failed: {first_line(error)}"
                continue
            if note:
                result.notes[row] = note

        by_length = sorted(tokens, key=lambda row: len(tokens[row]))
        for start in range(0, len(by_length), _BATCH_SIZE):
            rows = by_length[start : start + _BATCH_SIZE]
            try:
                result.features[rows] = _mean_hidden_state(network, [tokens[row] for row in rows])
            except (RuntimeError, ValueError, IndexError, TypeError) as error:
                raise TiltbandError(f"{self.spec} failed to run: {first_line(error)}") from error
        return result


def _locate(place: str, trust_remote_code: bool) -> Checkpoint:
    if not place:
        raise TiltbandError("Name a folder or a model ID after 'hf:', as in hf:my-checkpoint.")
    # Unlike pathlib's, these answer for an unknown user or an over-long name too.
    folder = Path(os.path.expanduser(place))  # noqa: PTH111
    if os.path.isdir(folder):  # noqa: PTH112
        if not os.path.isfile(folder / "config.json"):  # noqa: PTH113
            raise TiltbandError(
                f"The folder {folder} has no config.json. Give the folder in which "
                "save_pretrained() put the model and its tokenizer."
            )
        saved_at = max(path.stat().st_mtime_ns for path in folder.glob("*") if path.is_file())
        return Checkpoint(str(folder.resolve()), trust_remote_code, saved_at)
    if os.path.isfile(folder) or not _HUB_ID.fullmatch(place):  # noqa: PTH113
        raise TiltbandError(f"There is no checkpoint folder at {place}.")
    return Checkpoint(place, trust_remote_code)


def _tokenize(network: Network, smiles: str) -> tuple[list[int], str]:
    """The token IDs, and a note where they do not spell the whole molecule."""
    tokenizer, limit = network.tokenizer, network.max_tokens
    ids = tokenizer(smiles, verbose=False)["input_ids"]
    if not ids:
        raise ValueError("it gave no tokens")
    notes = []
    # Some tokenizers mark what they do not know, and others drop it without a trace.
    spelled = "".join(tokenizer.decode(ids, skip_special_tokens=True).split())
    if tokenizer.unk_token_id in ids or len(spelled) < len(smiles):
        notes.append("unknown tokens: part of the SMILES is not in the encoder's vocabulary")
    if len(ids) > limit:
        notes.append(f"truncated: the encoder read {limit} of {len(ids)} tokens")
        ids = tokenizer(smiles, truncation=True, max_length=limit)["input_ids"]
    return ids, "; ".join(notes)


def _mean_hidden_state(network: Network, batch: list[list[int]]) -> np.ndarray:
    import torch

    # Padding goes on the right, whatever the tokenizer prefers, so that no position moves.
    width = max(map(len, batch))
    padding = network.tokenizer.pad_token_id or 0
    ids = torch.tensor([row + [padding] * (width - len(row)) for row in batch])
    mask = torch.arange(width) < torch.tensor([len(row) for row in batch])[:, None]
    ids, mask = ids.to(network.device), mask.to(network.device)
    with torch.inference_mode():
        hidden = network.model(input_ids=ids, attention_mask=mask.long())[0]
        total = hidden.masked_fill(~mask[..., None], 0).sum(dim=1)
        return (total / mask.sum(dim=1, keepdim=True)).cpu().numpy()
