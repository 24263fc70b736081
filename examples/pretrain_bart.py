"""Pretrain a BART to restore masked spans of SMILES, for use as `--encoder hf:FOLDER`.

    python examples/pretrain_bart.py molecules.smi -o my-bart --preset small

An input is a text file with a SMILES at the start of each line, or a CSV file with a SMILES
column. Needs tiltband's `pretrain` extra.
"""

import argparse
import csv
import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import torch
import transformers as hf
from tokenizers import Regex, Tokenizer, models, pre_tokenizers, processors, trainers

from tiltband.encoders.molecules import parse_smiles
from tiltband.errors import TiltbandError

# "paper" is the shape in the last appendix of Lee et al. (2026). The learning rates are ours.
PRESETS = {
    "paper": {"width": 768, "layers": 8, "heads": 16, "learning_rate": 1e-4},
    "small": {"width": 128, "layers": 2, "heads": 4, "learning_rate": 5e-4},
}
VOCABULARY_SIZE = 1016
MAX_TOKENS = 152
# In the order of BART's default token IDs.
SPECIAL_TOKENS = {"bos": "<s>", "pad": "<pad>", "eos": "</s>", "unk": "<unk>", "mask": "<mask>"}


def read_molecules(path: Path) -> Iterator[str]:
    """The readable rows as canonical SMILES, which is what the encoder will be given."""
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        if path.suffix.lower() == ".csv":
            rows = csv.DictReader(file)
            columns = [name for name in rows.fieldnames or () if "smiles" in name.lower()]
            if not columns:
                raise TiltbandError(f"{path} has no SMILES column")
            cells = (row[columns[0]] for row in rows)
        else:
            cells = (line.split()[0] for line in file if line.strip())
        for cell in cells:
            with suppress(TiltbandError):
                yield parse_smiles(cell).smiles


def train_tokenizer(smiles: list[str]) -> hf.PreTrainedTokenizerFast:
    """One token for each atom, bond, parenthesis or ring number."""
    tokenizer = Tokenizer(models.WordLevel(unk_token="<unk>"))
    tokenizer.pre_tokenizer = pre_tokenizers.Split(Regex(r"\[[^\]]+\]|Br|Cl|%\d\d|."), "isolated")
    trainer = trainers.WordLevelTrainer(
        vocab_size=VOCABULARY_SIZE, special_tokens=list(SPECIAL_TOKENS.values())
    )
    tokenizer.train_from_iterator(smiles, trainer)
    tokenizer.post_processor = processors.TemplateProcessing(
        single="<s> $A </s>", special_tokens=[("<s>", 0), ("</s>", 2)]
    )
    roles = {f"{role}_token": token for role, token in SPECIAL_TOKENS.items()}
    return hf.PreTrainedTokenizerFast(
        tokenizer_object=tokenizer, model_max_length=MAX_TOKENS, **roles
    )


def make_model(preset: str) -> hf.BartForConditionalGeneration:
    shape = PRESETS[preset]
    half = {
        "layers": shape["layers"],
        "attention_heads": shape["heads"],
        "ffn_dim": 4 * shape["width"],
    }
    config = hf.BartConfig(
        vocab_size=VOCABULARY_SIZE,
        max_position_embeddings=MAX_TOKENS,
        d_model=shape["width"],
        **{
            f"{side}_{name}": size for side in ("encoder", "decoder") for name, size in half.items()
        },
    )
    return hf.BartForConditionalGeneration(config)


def mask_spans(ids: list[int], mask_id: int, rng: random.Random) -> list[int]:
    """BART's text infilling: spans of about three tokens, 30% in all, each become one mask."""
    masked, position = ids[:1], 1
    while position < len(ids) - 1:
        starts_span = rng.random() < 0.125
        masked.append(mask_id if starts_span else ids[position])
        position += rng.randint(1, 5) if starts_span else 1
    return masked + ids[-1:]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("-o", "--output", required=True, type=Path)
    parser.add_argument("--preset", choices=PRESETS, default="small")
    parser.add_argument("--epochs", type=float, default=5)
    parser.add_argument("--steps", type=int, default=-1, help="stop here, whatever --epochs says")
    parser.add_argument("--batch-size", type=int, default=32)
    parser.add_argument("--learning-rate", type=float, help="in place of the preset's")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)

    hf.set_seed(options.seed)
    rng = random.Random(options.seed)
    try:
        smiles = sorted({text for path in options.files for text in read_molecules(path)})
        # Here, so that a bad output path does not cost a finished run.
        options.output.mkdir(parents=True, exist_ok=True)
    except (OSError, csv.Error, TiltbandError) as error:
        parser.error(str(error))
    if len(smiles) < 2:
        parser.error("the files hold fewer than two readable molecules")
    rng.shuffle(smiles)
    tokenizer = train_tokenizer(smiles)
    examples = [{"input_ids": ids} for ids in tokenizer(smiles, truncation=True)["input_ids"]]
    held_out = min(1000, max(1, len(examples) // 50))

    def collate(batch: list[dict[str, list[int]]]) -> dict[str, torch.Tensor]:
        masked = [mask_spans(row["input_ids"], tokenizer.mask_token_id, rng) for row in batch]
        inputs = tokenizer.pad({"input_ids": masked}, return_tensors="pt")
        whole = tokenizer.pad(batch, return_tensors="pt")
        return {**inputs, "labels": whole.input_ids.masked_fill(whole.attention_mask == 0, -100)}

    trainer = hf.Trainer(
        model=make_model(options.preset),
        args=hf.TrainingArguments(
            output_dir=str(options.output),
            num_train_epochs=options.epochs,
            max_steps=options.steps,
            per_device_train_batch_size=options.batch_size,
            learning_rate=options.learning_rate or PRESETS[options.preset]["learning_rate"],
            warmup_steps=0.06,
            train_sampling_strategy="group_by_length",
            logging_steps=100,
            logging_first_step=True,
            save_strategy="no",
            report_to="none",
            dataloader_pin_memory=torch.cuda.is_available(),
            seed=options.seed,
        ),
        train_dataset=examples[held_out:],
        eval_dataset=examples[:held_out],
        data_collator=collate,
        processing_class=tokenizer,
    )
    trainer.train()
    trainer.save_model()
    loss = trainer.evaluate()["eval_loss"]
    print(f"{len(smiles):,} molecules, {trainer.model.num_parameters():,} parameters")
    print(f"Held-out loss {loss:.3f} a token. Use it with --encoder hf:{options.output}")


if __name__ == "__main__":
    main()
