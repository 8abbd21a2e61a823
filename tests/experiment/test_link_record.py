"""A point's key follows every setting of its link, and stays what it was in release 0.1."""

import dataclasses

import pytest

from simulator.experiment.link_record import link_record
from simulator.experiment.plan import load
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


def changed(value):
    """Copies of a link or one of its blocks, each with one plain field changed."""
    for field in dataclasses.fields(value):
        old = getattr(value, field.name)
        if isinstance(old, bool):
            others = [not old]
        elif isinstance(old, int | float | str | tuple):
            others = [2 * old or 1]
        else:
            others = (
                changed(old) if dataclasses.is_dataclass(old) and field.name != "signatures" else []
            )
        for other in others:
            yield dataclasses.replace(value, **{field.name: other})


def test_every_field_of_a_link_is_in_its_record():
    link = link_of(link__fec__type="polar")
    records = [repr(link_record(each, repr)) for each in (link, *changed(link))]
    assert len(set(records)) == len(records) > 20
