"""A point's key follows every setting of its link, and stays what it was in release 0.1."""

import dataclasses
import types
import typing
from collections.abc import Callable
from pathlib import Path

import pytest

from simulator.codes.codeset import CodeSet
from simulator.experiment.link_record import link_record
from simulator.experiment.plan import load
from simulator.link.transmitter.layout import Layout
from simulator.link.transmitter.signatures import Signatures
from simulator.link.waveforms.registry import WAVEFORMS
from simulator.phy.fec.registry import CODECS
from simulator.phy.impairments import IMPAIRMENTS
from tests.support import PAPER, link_of

RELEASED = [
    ({}, "e0c112d2309a1b1d396cf98c7c21e4bc"),
    (
        {
            "link": {
                "waveform": "ofdm",
                "modulation": "qpsk",
                "ebn0_db": 3,
                "oversampling": 4,
                "symbols_per_frame": 9,
                "symbol_period": 40,
            },
            "measure": "first",
        },
        "fa79e5fa2f5d6163a64ef2620a58cbc3",
    ),
    (
        {
            "channel": {
                "delay": {"spread": 3.5, "fractional": True},
                "phase": "aligned",
                "near_far_db": 3,
                "frequency_offset": 0.001,
                "fading": {
                    "model": "rician",
                    "k_db": 3,
                    "doppler": 0.002,
                    "subcarriers": "independent",
                    "paths": {"delays": [0, 1.5]},
                },
            },
            "receiver": {"type": "pic", "csi": "pilot"},
            "engine": "waveform",
        },
        "63039cdff95c3d8865064a1c4b5ea76e",
    ),
    (
        {
            "channel": {"direction": "downlink", "fading": {"model": "nakagami", "m": 2}},
            "receiver.combining": "zf",
            "link.fec": {"type": "polar", "list_size": 2},
        },
        "627adac89fc1ac170049cacd92d872bc",
    ),
    (
        {
            "channel": {"delay": {"model": "offset", "spread": 3}, "fading.model": "rayleigh"},
            "receiver.type": "sic",
            "link.fec.type": "ldpc",
        },
        "7d8412f8988ea986fe0dce94fb6428c2",
    ),
    ({"receiver.type": "lmmse"}, "a30e51c48d1a808a4de3f699db5e3b95"),
    ({"receiver.type": "decorrelator"}, "0fd02445612b9a9848c58f4d88f51fb8"),
]


@pytest.mark.parametrize(("keys", "key"), RELEASED)
def test_released_keys_stay(keys, key):
    assert load({"codes": [PAPER]} | keys).points[0].key == key


class Content(typing.NamedTuple):
    """Stands for a function, or for what was read from a file."""

    digest: str


REGISTERED = [*WAVEFORMS.values(), *filter(None, CODECS.values()), *IMPAIRMENTS.values()]
EXAMPLES = {
    type(None): [None],
    bool: [False, True],
    int: [2, 3],
    float: [0.25, 0.75],
    str: ["one", "another"],
    CodeSet: [CodeSet.from_chips([[[1, sign]]] * 8) for sign in (1, -1)],
}


def with_field(block, name, value):
    """A copy with one field changed, which passes by the block's checks and cached properties."""
    copy = object.__new__(type(block))
    vars(copy).update({x.name: getattr(block, x.name) for x in dataclasses.fields(block)})
    vars(copy)[name] = value
    return copy


def examples(kind):
    """Values of an annotated type: two or more, or for a block one of each registered class."""
    origin = typing.get_origin(kind) or kind
    arguments = typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return [value for member in arguments for value in examples(member)]
    if origin is typing.Literal:
        return list(arguments)
    if origin is tuple:
        return [(value,) for value in examples(arguments[0])]
    if origin in EXAMPLES:
        return EXAMPLES[origin]
    is_class = isinstance(origin, type) and origin is not Callable
    if blocks := [x for x in REGISTERED if is_class and issubclass(x, origin)]:
        return [built(block) for block in blocks]
    if dataclasses.is_dataclass(origin) and "digest" not in origin.__annotations__:
        return [built(origin)]
    return [Content("one"), Content("another")]


def built(block):
    """A block with its defaults, and an example in each field that has none."""
    made = object.__new__(block)
    for field in dataclasses.fields(block):
        required = field.default is dataclasses.MISSING
        vars(made)[field.name] = (
            examples(annotation(block, field))[0] if required else field.default
        )
    return made


def annotation(block, field):
    return typing.get_type_hints(block)[field.name] if isinstance(field.type, str) else field.type


def changes(block):
    """For every field at any depth: its path, and blocks that differ in that field alone."""
    for field in dataclasses.fields(block):
        old = getattr(block, field.name)
        values = examples(annotation(type(block), field))
        if isinstance(old, Signatures):
            values = [old]  # Its digest is of real chips, so it is changed from within.
        else:
            distinct = [x for index, x in enumerate(values) if x not in values[:index]]
            yield field.name, [with_field(block, field.name, x) for x in distinct]
        for value in values:
            if dataclasses.is_dataclass(value) and not isinstance(value, CodeSet):
                for path, inner in changes(value):
                    yield f"{field.name}.{path}", [with_field(block, field.name, x) for x in inner]


def left_out(link):
    """The fields in which two links can differ and still have one record."""
    return {
        path
        for path, links in changes(link)
        if len({repr(link_record(each, repr)) for each in links}) < len(links)
    }


@pytest.fixture
def link():
    """A link with a layout, without which the codes as sent and as despread are the same."""
    link = link_of()
    layout = Layout(extension=1)
    return with_field(link, "signatures", with_field(link.signatures, "layout", layout))


def test_every_field_of_a_link_and_of_its_blocks_is_in_its_record(link):
    assert left_out(link) == set()
    paths = {path for path, _ in changes(link)}
    assert {"amplifier.smoothness", "channel.delays.fixed", "signatures.layout.gap"} <= paths


@pytest.mark.parametrize("kind", [float, tuple[float, ...], Layout, Callable, Path])
def test_a_new_field_whose_default_is_none_would_be_noticed(link, kind):
    field = ("forgotten", kind | None, None)
    longer = dataclasses.make_dataclass("Longer", [field], bases=(type(link),), frozen=True)
    values = {x.name: getattr(link, x.name) for x in dataclasses.fields(link)}
    assert "forgotten" in left_out(longer(**values))
