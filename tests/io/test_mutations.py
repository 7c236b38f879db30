"""Damage at random: a file is read or refused, and nothing else happens."""

import json
import random

import pytest

from amls_viz import InputError, io
from tests.io.formats.test_clouds_and_meshes import FILES
from tests.io.helpers import save
from tests.io.tables.test_text_layouts import TWINS

PIECES = [*(bytes([byte]) for byte in b'",;\t \n\r#\0-.x\xff'), b"", b"1e999", b"9" * 20, b"nan"]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_file_raises_only_input_errors(tmp_path, seed):
    rng, outcomes = random.Random(seed), set()
    tables = [("a.csv", text.encode()) for text in TWINS.values() if isinstance(text, str)]
    for _ in range(100):
        name, original = rng.choice(rng.choice([tables, list(FILES.items())]))
        content = bytearray(original)
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(content))
            content[start : start + rng.randrange(4)] = rng.choice(PIECES)
        try:
            json.dumps(io.read(save(tmp_path, bytes(content), name)).summary(), allow_nan=False)
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
