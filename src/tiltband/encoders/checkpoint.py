"""Loading a Hugging Face checkpoint quietly, safely, and once a process."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pickle import UnpicklingError
from typing import Any

from tiltband.encoders.extras import first_line
from tiltband.errors import TiltbandError

# For models with no limit of their own: attention's memory grows with the square of the length.
_MAX_TOKENS = 1024


@dataclass(frozen=True)
class Checkpoint:
    """An absolute folder or a hub ID. `saved_at` tells a rewritten folder from a cached one."""

    source: str
    trust_remote_code: bool
    saved_at: int | None = None


@dataclass(frozen=True)
class Network:
    tokenizer: Any
    model: Any
    device: Any
    max_tokens: int


def hidden_size(checkpoint: Checkpoint) -> int:
    """The width of the embedding, from the configuration alone."""
    with _loading(checkpoint):
        from transformers import AutoConfig

        config = AutoConfig.from_pretrained(
            checkpoint.source, trust_remote_code=checkpoint.trust_remote_code
        )
        return config.hidden_size


@lru_cache(maxsize=4)
def load_network(checkpoint: Checkpoint) -> Network:
    """The tokenizer and the frozen model, or only its encoder if it has a decoder too."""
    with _loading(checkpoint):
        import torch
        from transformers import AutoModel, AutoTokenizer

        source, trusted = checkpoint.source, checkpoint.trust_remote_code
        # Unused layers that a checkpoint lacks are drawn from the caller's random generator.
        with torch.random.fork_rng(devices=[]):
            model, report = AutoModel.from_pretrained(
                source,
                trust_remote_code=trusted,
                weights_only=True,
                dtype=torch.float32,
                output_loading_info=True,
            )
        tokenizer = AutoTokenizer.from_pretrained(source, trust_remote_code=trusted)
        _check_complete(tokenizer, report["missing_keys"])
        # A T5 that was saved without its decoder denies having one, but loads with one.
        if model.config.is_encoder_decoder or {"encoder", "decoder"} <= set(dir(model)):
            model = model.get_encoder()
        has_gpu = torch.accelerator.is_available()
        device = torch.accelerator.current_accelerator() if has_gpu else torch.device("cpu")
        return Network(tokenizer, model.to(device).eval(), device, _max_tokens(tokenizer, model))


def _check_complete(tokenizer: Any, missing_weights: set[str]) -> None:
    """Transformers fills in what is missing with random weights or an empty vocabulary."""
    needed = sorted(name for name in missing_weights if not name.startswith(("pooler", "decoder")))
    if needed:
        raise ValueError(f"it lacks {len(needed)} of the model's weights, such as {needed[0]}")
    if not set(tokenizer.get_vocab()) - set(tokenizer.all_special_tokens):
        raise ValueError("it has no tokenizer files")


def _max_tokens(tokenizer: Any, model: Any) -> int:
    positions = getattr(model.config, "max_position_embeddings", None) or _MAX_TOKENS
    table = getattr(getattr(model, "embeddings", None), "position_embeddings", None)
    # RoBERTa and its kin number their positions from just after the padding token's ID.
    if getattr(table, "padding_idx", None) is not None:
        positions -= model.embeddings.position_embeddings.padding_idx + 1
    return int(min(positions if positions > 0 else _MAX_TOKENS, tokenizer.model_max_length))


@contextmanager
def _loading(checkpoint: Checkpoint) -> Iterator[None]:
    """Keep the library's logs and progress bars quiet, and turn its errors into ours."""
    try:
        with warnings.catch_warnings(action="ignore"), _quiet_logs():
            yield
    except Exception as error:  # each file format's reader has exceptions of its own
        raise TiltbandError(_explain(checkpoint, error)) from error


@contextmanager
def _quiet_logs() -> Iterator[None]:
    from transformers.utils import logging

    verbosity, had_bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity(logging.CRITICAL)
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(verbosity)
        if had_bars:
            logging.enable_progress_bar()


def _explain(checkpoint: Checkpoint, error: Exception) -> str:
    source, cause = checkpoint.source, first_line(error)
    if "trust_remote_code" in str(error) and not checkpoint.trust_remote_code:
        return (
            f"The checkpoint {source} needs to run Python code of its own. If you trust its "
            "author, pass --trust-remote-code (in Python, trust_remote_code=True)."
        )
    # The libraries' own messages for these two advise turning the safeguard off.
    if isinstance(error, UnpicklingError):
        cause = "its weights file is damaged, or holds more than plain tensors"
    elif "ignore_mismatched_sizes" in str(error):
        cause = "its weights do not have the shapes that config.json states"
    if checkpoint.saved_at is None:
        return f"{source} is not a folder, and did not load from the Hugging Face hub: {cause}"
    return f"Cannot load the checkpoint in {source}: {cause}"
