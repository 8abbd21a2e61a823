import numpy as np
import pytest

from simulator.experiment.plan import load
from simulator.link.code_papr import code_papr_db
from simulator.link.emission import emit, papr_db

SIZE = {"subcarriers": 4, "length": 16}


def link_of(entry, **link):
    return load({"users": 2, "codes": [entry], "link": link}).points[0].job.link


@pytest.mark.parametrize(
    ("entry", "ratio"),
    [
        ({"family": "ofdma"}, 1),
        ({"family": "ofdma", "taper": "sine"}, 2 * np.cos(np.pi / 32) ** 2),
        ({"family": "ifdma"}, 4),
        ({"family": "tdma"}, 64),
    ],
)
def test_plain_schemes_have_their_textbook_papr(entry, ratio):
    found = code_papr_db(link_of(entry | SIZE, waveform="ofdm"))
    assert found == pytest.approx([10 * np.log10(ratio)] * 2, abs=1e-9)


@pytest.mark.parametrize(
    ("entry", "link", "tolerance"),
    [
        ({}, {"waveform": "ofdm", "cyclic_prefix": 0.25}, 1e-9),
        ({}, {"symbol_period": 37}, 1e-9),
        ({"layout": "serial", "gap": 3}, {}, 1e-9),
        ({"cyclic_extension": 3}, {}, 1e-9),
        ({}, {"pulse": {"shape": "rrc", "rolloff": 0.3}}, 0.3),
    ],
)
def test_it_is_the_largest_papr_of_the_emitted_signal(entry, link, tolerance):
    link = link_of({"family": "paper"} | entry, **link)
    sent = emit(link, 200, np.random.default_rng(1))
    samples = link.waveform.samples(sent.chips, link.subcarriers, link.oversampling)
    largest = papr_db(samples[sent.active]).max()
    assert code_papr_db(link)[0] == pytest.approx(largest, abs=tolerance)


def test_a_huge_pool_is_sampled_with_its_worst_code_first():
    found = code_papr_db(link_of({"family": "walsh", "subcarriers": 16, "length": 64}))
    assert len(found) == 256
    assert found[0] == pytest.approx(10 * np.log10(16))
