"""The page of a trace shows the numbers that theory gives."""

import numpy as np
import pytest
from matplotlib.text import Text

import simulator
from simulator.report.trace import draw_trace, interference_map
from tests.support import config, fixed


def test_the_map_has_the_victim_in_the_row_and_isi_on_the_diagonal():
    # Half a symbol late, each of two symbols of a flat code leaves half of its amplitude.
    codes = {"family": np.ones((2, 1, 4))}
    trace = simulator.trace(config(codes, users=2, channel__powers_db=[0, 10], **fixed([0, 2])))
    np.testing.assert_allclose(interference_map(trace), [[0, 5], [0.05, 0]])
    trace = simulator.trace(config(codes, users=1, link__symbol_period=2))
    np.testing.assert_allclose(interference_map(trace), [[0.5]])


def test_a_clean_link_is_said_to_be_so():
    figure = draw_trace(simulator.trace(config(link__ebn0_db=30, channel__delay__spread=15)))
    texts = "\n".join(text.get_text() for text in figure.findobj(Text))
    for words in ("No interference", "Flat at 0.0 dB", "0 of 512 bits wrong"):
        assert words in texts
    assert "distortion" not in texts


def test_the_map_does_not_pass_an_amplifier_off_as_clean():
    amplifier = {"model": "rapp", "backoff_db": 0}
    link = {"waveform": "ofdm", "modulation": "16qam", "amplifier": amplifier}
    figure = draw_trace(simulator.trace(config(users=1, link=link)))
    assert any("distortion comes on top" in axes.get_title() for axes in figure.axes)


@pytest.mark.slow
def test_the_frequency_response_is_what_each_subcarrier_meets():
    keys = {"link__waveform": "ofdm", "link__cyclic_prefix": 0.25, "link__ebn0_db": 300}
    fading = {"model": "rayleigh", "paths": {"delays": [0, 0.05, 0.15]}}
    codes = {"family": np.ones((1, 512, 1))}
    trace = simulator.trace(config(codes, users=1, channel__fading=fading, **keys))
    [image] = [x.images[0] for x in draw_trace(trace).axes if x.get_title() == "Frequency response"]
    met = np.abs(trace.received[0, 0, :, 9] / trace.sent[0, 0, :, 9]) ** 2 / 0.8
    assert image.get_array()[0].tolist() == pytest.approx(10 * np.log10(met))
