"""The JSON Schema agrees with the models."""

import jsonschema
import pytest
import yaml

from simulator.config.keys.schema import json_schema
from simulator.config.keys.section import keys_of
from simulator.config.keys.settings import Settings
from simulator.config.reading.bundled import bundled_experiments
from simulator.config.reading.tree import with_key

PAPER = {"codes": [{"family": "paper"}]}


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft202012Validator.check_schema(json_schema())
    return jsonschema.Draft202012Validator(json_schema())


@pytest.mark.slow
def test_it_accepts_the_bundled_experiments(validator):
    for name, path in bundled_experiments().items():
        assert validator.is_valid(yaml.safe_load(path.read_text())), name


def test_it_and_the_reader_accept_every_keys_example(validator):
    tree = PAPER
    for key, info in keys_of(Settings):
        assert info.metadata[0].read(info.examples[0]) is not None
        tree = with_key(tree, key, info.examples[0])
    assert list(validator.iter_errors(with_key(tree, "link.modulation", "16-QAM"))) == []


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("link.ebno_db", 8),
        ("link.modulation", "fsk"),
        ("users", 0),
        ("codes.0.length", 32),
        ("codes.0.family", "papr"),
        ("sweep", {"link.ebno_db": [1]}),
    ],
)
def test_it_refuses(validator, key, value):
    assert not validator.is_valid(with_key(PAPER, key, value))
