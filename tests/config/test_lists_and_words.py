"""Lists with one unit or factor, and the field's common words for what has another name here."""

import pytest

from simulator.config.reading.overrides import parse_settings
from simulator.errors import InputError
from simulator.experiment.plan import load
from tests.support import config, link_of

RATE = {"link__chip_rate": "5 MHz"}
CHIPS = (0, 1, 4)  # 0, 200 and 800 ns at that rate.
SPELLINGS = [
    "[0 200 800] ns",
    "[0, 200, 800]ns",
    "[0,200,800] ns",
    "[0; 0.2; 0.8] \u00b5s",
    "[0 200 800]*1e-9",
    "[0 200 800] .* 1e-9 s",
    "[0 200 800]*10^-9",
    "1e-6*[0 0.2 0.8]",
    "[0 4 16]*50e-9",
    "[0 200 800]/1e9",
    "[0:200:200 800] ns",
    "[0 2 8]/2",
    "[0 1 4] chips",
    "[0 1 4]",
]


@pytest.mark.parametrize("text", SPELLINGS)
def test_every_list_of_times_takes_one_unit_or_factor(text):
    keys = {
        "channel__fading": {"model": "rayleigh", "paths": {"delays": text}},
        "channel__delay": {"model": "fixed", "chips": text},
        "receiver__timing_error": text,
    }
    link = link_of(users=3, **keys, **RATE)
    assert link.channel.fading.delays == link.channel.delays.fixed == CHIPS
    assert link.receiver.timing_error == CHIPS
    swept = load(config(sweep={"channel.delay.spread": text}, **RATE))
    assert tuple(point.job.link.channel.delays.spread for point in swept.points) == CHIPS


@pytest.mark.parametrize("text", ["[-1 2] kHz", "[-1 2]*1e3", "[-2 4]*1e-4"])
def test_a_list_of_frequencies_takes_one_too(text):
    link = link_of(users=2, channel__frequency_offset=text, **RATE)
    assert link.channel.frequency_offset == pytest.approx((-2e-4, 4e-4))


def test_a_sweep_over_such_lists_keeps_each_whole():
    sweep = {"channel.fading.paths.delays": ["[0 200] ns", "[0 400 800]*1e-9"]}
    points = load(config(sweep=sweep, channel__fading__model="rayleigh", **RATE)).points
    assert [point.job.link.channel.fading.delays for point in points] == [(0, 1), (0, 2, 4)]


def test_the_command_line_needs_no_inner_quotes():
    overrides = parse_settings(["channel.fading.paths.delays=[0 200 800] ns"])
    assert load(config(**RATE), overrides).points[0].job.link.channel.fading.delays == CHIPS


@pytest.mark.parametrize("text", ["[0, 200] ns", "[0 200]*1e-9", "[0 200 800 ns]"])
def test_a_file_without_the_quotes_is_shown_them(text, tmp_path):
    path = tmp_path / "taps.yaml"
    path.write_text(f"codes: [{{family: paper}}]\nchannel.fading.paths.delays: {text}\n")
    with pytest.raises(InputError, match=r'"\[0 200 800\] ns", with the quotes'):
        load(path)


@pytest.mark.parametrize("text", ["[0 1]/0", "[0 1] kHz", "[0 1]*1e999", "[0 1-2] ns", "[] ns"])
def test_a_bad_list_is_refused(text):
    with pytest.raises(InputError, match=r"paths\.delays"):
        link_of(channel__fading__paths={"delays": text}, **RATE)


@pytest.mark.parametrize(
    ("keys", "right"),
    [
        ({"receiver__combining": "ORC"}, "'zf'"),
        ({"receiver__type": "zf"}, "'decorrelator'"),
        ({"receiver__type": "rls"}, "'adaptive'"),
        ({"codes": {"family": "golay"}}, "'ccc'"),
        ({"codes": {"family": "Hadamard"}}, "'walsh'"),
        ({"link__modulation": "4-QAM"}, "'qpsk'"),
        ({"link__modulation": "dpsk"}, "not offered"),
        ({"link__modulation": "1024qam"}, "use one of"),
        ({"link__modulation": "16psk"}, "use one of"),
        ({"link__waveform": "ofdma"}, "name it under codes"),
        ({"channel__fading__profile": "cdl-a"}, "channel.fading.paths"),
        ({"channel__fading__model": "awgn"}, "'none'"),
        ({"link__fec__generators": [7, 5]}, "133 and 171"),
        ({"codes": {"family": "paper", "generators": 1}}, "unknown key for this family"),
        ({"channel__fading__profile": "ntn-tdl-a"}, "use one of"),
        ({"link__fec__length": 1024}, "link.fec.block is k"),
        ({"link__sampling_frequency": 20e6}, "link.sample_rate"),
        ({"link__cp_length": 16}, "16/64"),
        ({"stop__max_frames": 16}, "stop.max_bits"),
    ],
)
def test_a_common_word_is_not_taken_for_one_that_looks_like_it(keys, right):
    with pytest.raises(InputError) as refusal:
        load(config(**keys))
    assert right in str(refusal.value)
    assert "did you mean" not in str(refusal.value)
