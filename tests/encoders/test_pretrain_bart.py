import random
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from synthetic import molecules

from tiltband.encoders import make_encoder

torch = pytest.importorskip("torch")
pytest.importorskip("transformers")

SCRIPT = Path(__file__).resolve().parents[2] / "examples" / "pretrain_bart.py"


@pytest.fixture(scope="module")
def example():
    return SimpleNamespace(**runpy.run_path(str(SCRIPT)))


def test_a_short_run_gives_a_checkpoint_that_encodes(example, tmp_path, capsys):
    pytest.importorskip("accelerate")
    smiles = molecules(40)[0]
    files = [tmp_path / "a.smi", tmp_path / "b.csv"]
    files[0].write_text("".join(f"{text} name\n" for text in [*smiles[:25], "C1CC("]))
    files[1].write_text("id,SMILES\n" + "".join(f"7,{text}\n" for text in [*smiles[15:], ""]))
    output = tmp_path / "bart"
    example.main([*map(str, files), "-o", str(output), "--steps", "3", "--batch-size", "8"])
    assert "40 molecules" in capsys.readouterr().out

    encoded = make_encoder(f"hf:{output}").encode([*smiles, "[Zn]"])
    assert encoded.features.shape == (41, 128)
    assert len(np.unique(encoded.features, axis=0)) == 41
    assert not any(encoded.problems + encoded.notes[:-1])
    assert encoded.notes[-1].startswith("unknown tokens")


def test_the_paper_preset_has_the_papers_shape(example):
    with torch.device("meta"):
        config = example.make_model("paper").config
    assert (config.d_model, config.vocab_size, config.max_position_embeddings) == (768, 1016, 152)
    for side in ("encoder", "decoder"):
        sizes = [getattr(config, f"{side}_{x}") for x in ("layers", "attention_heads", "ffn_dim")]
        assert sizes == [8, 16, 3072]


def test_masking_hides_three_tokens_in_ten_and_keeps_the_ends(example):
    ids = list(range(20_000))
    masked = example.mask_spans(ids, -1, random.Random(0))
    kept = [token for token in masked if token != -1]
    assert (masked[0], masked[-1]) == (ids[0], ids[-1])
    assert kept == sorted(set(kept))
    assert len(kept) / len(ids) == pytest.approx(0.7, abs=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [("id\n7\n", "no SMILES column"), ("smiles\nCCO\n", "fewer than two"), (None, "a.csv")],
)
def test_unusable_input_stops_with_a_message(example, tmp_path, capsys, text, message):
    if text is not None:
        (tmp_path / "a.csv").write_text(text)
    with pytest.raises(SystemExit, match="2"):
        example.main([str(tmp_path / "a.csv"), "-o", str(tmp_path / "bart")])
    assert message in capsys.readouterr().err
