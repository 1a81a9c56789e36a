import numpy as np
import pytest
import torch

from bsli.errors import EncoderUnavailable
from bsli.inference.text_encoder import TextEncoder, last_token
from tests.real_encoder import minilm_folder

CPU = torch.device("cpu")
BOS, EOS = 1, 2
WORDS = ["<unk>", "<s>", "</s>", "Instruct", "Query", ":", "judge", "flu", "high", "low", "and", "rising"]


@pytest.fixture(scope="module", params=["$A", "<s> $A", "<s> $A </s>"])
def tiny_mistral(request, tmp_path_factory):
    """A random two-layer Mistral, with a tokenizer that adds no special token, BOS alone, or both."""
    from tokenizers import Tokenizer, models, pre_tokenizers, processors
    from transformers import MistralConfig, MistralModel, PreTrainedTokenizerFast

    folder = tmp_path_factory.mktemp("mistral")
    tokenizer = Tokenizer(models.WordLevel({word: i for i, word in enumerate(WORDS)}, unk_token="<unk>"))
    tokenizer.pre_tokenizer = pre_tokenizers.Whitespace()
    tokenizer.post_processor = processors.TemplateProcessing(
        request.param, special_tokens=[("<s>", BOS), ("</s>", EOS)]
    )
    special = {"bos_token": "<s>", "eos_token": "</s>", "pad_token": "</s>", "unk_token": "<unk>"}
    PreTrainedTokenizerFast(tokenizer_object=tokenizer, **special).save_pretrained(folder)
    sizes = {"hidden_size": 16, "intermediate_size": 32, "num_attention_heads": 2, "num_key_value_heads": 1}
    torch.manual_seed(0)
    model = MistralModel(MistralConfig(vocab_size=len(WORDS), num_hidden_layers=2, **sizes)).eval()
    model.save_pretrained(folder)
    return TextEncoder(folder, CPU), model


def test_mistral_gets_exactly_one_bos_and_one_eos_even_when_cut_short(tiny_mistral):
    tokens = tiny_mistral[0].tokenize(["flu", "flu high </s>", "flu " * 500])
    for ids, mask in zip(tokens["input_ids"], tokens["attention_mask"], strict=True):
        real = ids[mask == 1].tolist()
        assert (real[0], real[-1], real.count(BOS), real.count(EOS)) == (BOS, EOS, 1, 1)


def test_mistral_pools_the_last_token_of_the_instruction_format_whatever_the_padding(tiny_mistral):
    encoder, model = tiny_mistral
    ids = [BOS, *map(WORDS.index, ["Instruct", ":", "judge", "Query", ":", "flu", "low"]), EOS]
    expected = model(torch.tensor([ids])).last_hidden_state[0, -1].detach().numpy()
    vectors = encoder.encode(["flu low", "flu high and rising and rising"], "judge")
    np.testing.assert_allclose(vectors[0], expected / np.linalg.norm(expected), atol=1e-5)


def test_the_last_token_is_found_under_left_and_right_padding():
    hidden = torch.arange(8.0).view(2, 4, 1)
    assert last_token(hidden, torch.tensor([[1, 1, 0, 0], [0, 0, 1, 1]])).flatten().tolist() == [1, 7]


def test_real_minilm_puts_like_texts_together():
    texts = ["Emergency visits high and rising", "Emergency visits very high and rising fast", "No infected herds"]
    vectors = TextEncoder(minilm_folder(), CPU, batch=2).encode(texts, "ignored by this model")
    assert vectors.shape == (3, 384)
    np.testing.assert_allclose(np.linalg.norm(vectors, axis=1), 1, atol=1e-5)
    assert vectors[0] @ vectors[1] > 0.8 > 0.4 > vectors[0] @ vectors[2]


def test_a_folder_without_a_model_is_named(tmp_path):
    with pytest.raises(EncoderUnavailable, match=r"config\.json"):
        TextEncoder(tmp_path, CPU)
    (tmp_path / "config.json").write_text('{"model_type": "bert"}')
    with pytest.raises(EncoderUnavailable, match="could not be loaded"):
        TextEncoder(tmp_path, CPU).encode(["flu"])
