import json
import os
import pickle
import shutil
import string
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from synthetic import molecules

from tiltband import TiltbandError
from tiltband.encoders import PROBE_SMILES, make_encoder
from tiltband.encoders.checkpoint import load_network
from tiltband.encoders.molecules import parse_smiles
from tiltband.features import Block

torch = pytest.importorskip("torch")
hf = pytest.importorskip("transformers")
tokenizers = pytest.importorskip("tokenizers")

WIDTH, MAX_TOKENS = 16, 64
# One token a character. Without "Z", zinc is outside the vocabulary.
TOKENS = ["<s>", "<pad>", "</s>", "<unk>", "<mask>", *string.ascii_letters[:-1]]
TOKENS += "0123456789()[]=#@+-./\\"
VOCABULARY = {token: index for index, token in enumerate(TOKENS)}


def make_tokenizer(unknown="<unk>", **options):
    core = tokenizers.Tokenizer(tokenizers.models.BPE(VOCABULARY, [], unk_token=unknown))
    core.post_processor = tokenizers.processors.TemplateProcessing(
        single="<s> $A </s>", special_tokens=[("<s>", 0), ("</s>", 2)]
    )
    roles = {"bos_token": "<s>", "eos_token": "</s>", "pad_token": "<pad>", "unk_token": "<unk>"}
    return hf.PreTrainedTokenizerFast(tokenizer_object=core, **roles | options)


def make_model(kind, seed=0):
    """A model with its pretraining head, as published checkpoints have."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        if kind == "bart":
            half = {"layers": 1, "attention_heads": 2, "ffn_dim": 32}
            shape = {f"{side}_{k}": v for side in ("encoder", "decoder") for k, v in half.items()}
            config = hf.BartConfig(
                vocab_size=len(TOKENS),
                d_model=WIDTH,
                max_position_embeddings=MAX_TOKENS,
                init_std=0.3,
                **shape,
            )
            return hf.BartForConditionalGeneration(config).eval()
        config = hf.RobertaConfig(
            vocab_size=len(TOKENS),
            hidden_size=WIDTH,
            num_hidden_layers=1,
            num_attention_heads=2,
            intermediate_size=32,
            max_position_embeddings=MAX_TOKENS + 2,
            initializer_range=0.3,
        )
        return hf.RobertaForMaskedLM(config).eval()


def save(folder, model, tokenizer=None):
    model.save_pretrained(folder)
    (tokenizer or make_tokenizer()).save_pretrained(folder)
    return f"hf:{folder}"


def edit_config(folder, **changes):
    path = folder / "config.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def plain_embedding(model, smiles):
    """One molecule, no padding, and no tokenizer."""
    characters = parse_smiles(smiles).smiles[: MAX_TOKENS - 2]
    ids = torch.tensor([[0, *(VOCABULARY[character] for character in characters), 2]])
    half = model.roberta if hasattr(model, "roberta") else model.get_encoder()
    with torch.no_grad():
        return half(input_ids=ids).last_hidden_state[0].mean(dim=0).numpy()


def assert_embeds_like(encoder, model, smiles=PROBE_SMILES):
    expected = [plain_embedding(model, text) for text in smiles]
    assert_allclose(encoder.encode(smiles).features, expected, atol=1e-5)


@pytest.fixture(scope="module", params=["bart", "roberta"])
def model(request):
    return make_model(request.param)


@pytest.fixture(scope="module")
def encoder(model, tmp_path_factory):
    return make_encoder(save(tmp_path_factory.mktemp("checkpoint"), model))


@pytest.fixture
def folder(tmp_path):
    save(tmp_path / "bart", make_model("bart"))
    return tmp_path / "bart"


def test_features_are_the_mean_hidden_state_without_padding(encoder, model):
    assert encoder.blocks == (Block("embedding", WIDTH),)
    assert_embeds_like(encoder, model, ["C", *PROBE_SMILES, *molecules(70)[0]])


@given(st.data())
def test_neither_spelling_nor_batch_matters(encoder, model, organic, respell, data):
    batch = data.draw(st.lists(st.sampled_from(organic), min_size=1, max_size=5))
    spellings = [respell(smiles, data.draw(st.integers(0, 10_000))) for smiles in batch]
    expected = [plain_embedding(model, smiles) for smiles in batch]
    assert_allclose(encoder.encode(spellings).features, expected, atol=1e-5)


def test_batches_are_sorted_by_length(encoder):
    widths = []
    with load_network(encoder.parts[0].checkpoint).model.register_forward_pre_hook(
        lambda _, __, inputs: widths.append(inputs["input_ids"].shape[1]), with_kwargs=True
    ):
        encoder.encode(["C" * 40, "C"] * 32)
    assert widths == [3, 42]


def test_only_the_encoder_half_of_bart_is_kept_or_needed(tmp_path):
    model = make_model("bart")
    weights = {k: v for k, v in model.state_dict().items() if "decoder.layers" not in k}
    model.save_pretrained(tmp_path, state_dict=weights)
    make_tokenizer().save_pretrained(tmp_path)
    encoder = make_encoder(f"hf:{tmp_path}")
    assert_embeds_like(encoder, model)
    assert type(load_network(encoder.parts[0].checkpoint).model).__name__ == "BartEncoder"


def test_a_t5_saved_without_its_decoder_loads(tmp_path):
    shape = {"d_model": WIDTH, "d_kv": 8, "d_ff": 32, "num_layers": 1, "num_heads": 2}
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        model = hf.T5EncoderModel(hf.T5Config(vocab_size=len(TOKENS), **shape)).eval()
    assert_embeds_like(make_encoder(save(tmp_path, model)), model)


@pytest.mark.parametrize("options", [{"padding_side": "left"}, {"pad_token": None}])
def test_the_tokenizers_way_of_padding_does_not_matter(tmp_path, model, options):
    assert_embeds_like(make_encoder(save(tmp_path, model, make_tokenizer(**options))), model)


def test_a_truncated_row_gets_a_note(encoder, model):
    smiles = ["C" * 62, "C" * 63, "C" * 300]
    assert encoder.encode(smiles).notes == [
        "",
        "truncated: the encoder read 64 of 65 tokens",
        "truncated: the encoder read 64 of 302 tokens",
    ]
    assert_embeds_like(encoder, model, smiles)


def test_the_tokenizers_own_limit_holds_too(folder):
    make_tokenizer(model_max_length=10).save_pretrained(folder)
    notes = make_encoder(f"hf:{folder}").encode(["C" * 9]).notes
    assert notes == ["truncated: the encoder read 10 of 11 tokens"]


@pytest.mark.parametrize("unknown", ["<unk>", None], ids=["replaced", "dropped"])
def test_text_outside_the_vocabulary_gets_a_note(folder, unknown):
    make_tokenizer(unknown).save_pretrained(folder)
    encoded = make_encoder(f"hf:{folder}").encode(["[Zn+2]", *PROBE_SMILES])
    assert encoded.notes[0].startswith("unknown tokens: ")
    assert not any(encoded.notes[1:] + encoded.problems)


def test_a_tokenizers_failure_costs_one_row(folder):
    make_tokenizer("<absent>").save_pretrained(folder)
    problems = make_encoder(f"hf:{folder}").encode(["[Zn+2]", "CCO"]).problems
    assert [problem.split(":")[0] for problem in problems] == ["tokenizer failed", ""]


def test_loading_is_quiet_and_leaves_global_state_alone(tmp_path, model, capfd):
    spec = save(tmp_path, model)
    capfd.readouterr()
    verbosity, random_state = hf.logging.get_verbosity(), torch.get_rng_state()
    make_encoder(spec).encode(["CCO", "C" * 100])
    assert capfd.readouterr() == ("", "")
    assert hf.logging.get_verbosity() == verbosity
    assert torch.equal(torch.get_rng_state(), random_state)


@pytest.mark.parametrize("name", ["bart", "my bart+v2", "bart+minimol"])
def test_the_spec_finds_the_folder_from_anywhere(folder, name, monkeypatch):
    shutil.move(folder, folder.parent / name)
    monkeypatch.chdir(folder.parent)
    encoder = make_encoder(f"hf:{name}/+descriptors")
    monkeypatch.chdir(folder.parent.parent)
    expected = encoder.encode(PROBE_SMILES).features
    assert [block.kind for block in encoder.blocks] == ["embedding", "descriptors", "counts"]
    for copy in (make_encoder(encoder.spec), pickle.loads(pickle.dumps(encoder))):
        assert_array_equal(copy.encode(PROBE_SMILES).features, expected)


def test_new_weights_in_the_same_folder_are_loaded_anew(folder, tmp_path):
    assert_embeds_like(make_encoder(f"hf:{folder}"), make_model("bart"))
    retrained = make_model("bart", seed=1)
    save(tmp_path / "retrained", retrained)
    weights = (tmp_path / "retrained" / "model.safetensors").replace(folder / "model.safetensors")
    os.utime(weights, (0, weights.stat().st_mtime + 10))
    assert_embeds_like(make_encoder(f"hf:{folder}"), retrained)


def test_a_checkpoints_own_code_runs_only_when_trusted(folder, tmp_path, monkeypatch):
    cache = tmp_path / "modules"
    monkeypatch.setattr("transformers.dynamic_module_utils.HF_MODULES_CACHE", str(cache))
    monkeypatch.syspath_prepend(cache)
    marker = tmp_path / "it-ran"
    (folder / "custom.py").write_text(f"""
from pathlib import Path
from transformers import BartConfig, BartModel
Path({str(marker)!r}).touch()
class Config(BartConfig):
    model_type = "custom-bart"
class Model(BartModel):
    config_class = Config
""")
    auto_map = {"AutoConfig": "custom.Config", "AutoModel": "custom.Model"}
    edit_config(folder, model_type="custom-bart", auto_map=auto_map)
    with pytest.raises(TiltbandError, match="pass --trust-remote-code"):
        make_encoder(f"hf:{folder}")
    assert not marker.exists()

    trusted = make_encoder(f"hf:{folder}", trust_remote_code=True)
    assert_embeds_like(trusted, make_model("bart"))
    assert marker.exists()
    # A spec goes into model files, so it must not carry the trust along.
    with pytest.raises(TiltbandError, match="pass --trust-remote-code"):
        make_encoder(trusted.spec).encode(["CCO"])


def pickle_an_object(folder):
    (folder / "model.safetensors").unlink()
    torch.save({"weight": Fraction(1, 2)}, folder / "pytorch_model.bin")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (shutil.rmtree, "no checkpoint folder"),
        (lambda folder: (folder / "config.json").unlink(), "has no config.json"),
        (lambda folder: (folder / "config.json").write_text("{"), "Cannot load .* JSON"),
        (lambda folder: (folder / "model.safetensors").unlink(), "model.safetensors"),
        (lambda folder: (folder / "model.safetensors").write_text("x"), "Cannot load"),
        (lambda folder: [path.unlink() for path in folder.glob("tokenizer*")], "tokenizer"),
        (lambda folder: edit_config(folder, encoder_layers=2), "lacks 16 of the model's weights"),
        (lambda folder: edit_config(folder, d_model=32), "shapes that config.json states"),
        (
            lambda folder: make_tokenizer(mask_token="C" * 4).save_pretrained(folder),
            "failed to run",
        ),
        (pickle_an_object, "more than plain tensors"),
    ],
)
def test_a_broken_checkpoint_gives_one_clear_line(folder, damage, message):
    damage(folder)
    with pytest.raises(TiltbandError, match=message) as caught:
        make_encoder(f"hf:{folder}").encode(["CCCC"])
    assert str(folder) in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ("", "Name a folder or a model ID"),
        ("./absent", "no checkpoint folder"),
        ("nobody/absent", "not a folder, and did not load from the Hugging Face hub"),
    ],
)
def test_a_wrong_place_is_explained(place, message):
    with pytest.raises(TiltbandError, match=message):
        make_encoder(f"hf:{place}")
