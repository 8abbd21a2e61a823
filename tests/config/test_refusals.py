"""Bad input gets one message with the file, the line, the key and how to fix it."""

import contextlib

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from simulator import InputError
from simulator.config.keys.section import keys_of
from simulator.config.keys.settings import Settings
from simulator.config.problems import Origin
from simulator.config.reading import yaml_reader as document
from simulator.config.reading.bundled import bundled_experiments
from simulator.experiment.plan import load

PAPER = "codes: [{family: paper}]\n"
LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(9))

FAULTS = [
    ("link: {ebno_db: 8}", "line 2: link.ebno_db: unknown key; did you mean 'ebn0_db'"),
    ("ebn0_db: 8", "did you mean 'link.ebn0_db'"),
    ("sweep: {channel.delay.sprad: [1, 2]}", "sweep.channel.delay.sprad: .*'spread'"),
    (
        "channel:\n  delay:\n    spread: -1",
        "line 4: channel.delay.spread: found '-1'; use a time of 0",
    ),
    ("sweep: {channel.delay.spread: [1, -2]}", "line 2: sweep.channel.delay.spread: found '-2'"),
    ("channel: {delay: {spread: 1.5}}", "fractional: true"),
    ("users: 9", "found 9 users, but Table I holds only 8"),
    ("sweep: {users: [9, 10]}", "holds only 8"),
    ("users: 2.5", "users: found '2.5'; use a whole number"),
    ("users: true", "users: found 'true'"),
    ("link: {ebn0_db: .nan}", "link.ebn0_db: found"),
    ("link: {ebn0_db: 8 ns}", "link.ebn0_db: found '8 ns'"),
    ("link:\n  ebn0_db: 8,5", "comma could mark decimals"),
    ("link: {ebn0_db: 8,5}", "stray number after a comma"),
    ("link:\n  ebn0_db: 4:2:12", "go under sweep"),
    ("link:\n  ebn0_db:", "link.ebn0_db: found nothing"),
    ("stop: {max_bits: 10\u2076}", "stop.max_bits: found"),
    ("sweep: {link.ebn0_db: 1 000}", "one number or several"),
    ("link: {modulation: qspk}", "did you mean 'qpsk'"),
    ("receiver: lmmse", "receiver: .*type: lmmse"),
    ("seed: 1\nusers: 2\nSeed: 2", "seed: given twice, on lines 2 and 4"),
    ("link.ebn0_db: 1\nlink: {ebn0_db: 2}", "given twice"),
    ("sweep: {link.ebn0_db: 0:0:4}", "never gets from 0 to 4"),
    ("sweep: {link.ebn0_db: [4, 4.0]}", "listed twice"),
    ("sweep: {link.ebn0_db: []}", "empty list"),
    ("sweep: {link.ebn0_db: {start: 0, end: 4}}", "'end'"),
    ("sweep: {name: [a, b]}", "cannot be swept"),
    ("stop: {min_bits: 1e6, max_bits: 1e5}", "stop.min_bits: .*stop.max_bits"),
    ("channel: {delay: {model: fixed, chips: [0, 1]}}", "found 2 values for 8 users"),
    ("channel: {delay: {model: fixed, chips: 0:8}}", "found 9 values"),
    ("channel: {delay: {spread: 300 ns}}", "channel.delay.spread: .*link.chip_rate"),
    ("channel: {fading: {profile: eva}}", "channel.fading.profile: .*link.chip_rate"),
    (
        "link: {chip_rate: 1 MHz}\nchannel: {fading: {profile: tdl-c, rms_spread: 100 s}}",
        "line 3: channel.fading.rms_spread: found 100 s",
    ),
    ("channel: {fading: {model: rayleigh, doppler: 100}}", "doppler: .*100 Hz"),
    ("channel: {fading: {model: rician}}", "k_db: missing"),
    ("channel: {fading: {paths: {delays: [0, 1], powers_db: [0]}}}", "powers_db: .*delays"),
    ("link: {symbol_period: 0}", "link.symbol_period"),
    ("link: {fec: {type: polar, block: 100}}", "power of two"),
    *[
        (f"name: {name}", "name: .*names a folder")
        for name in ("../up", "/tmp/x", "a\\b", "..", "'C:x'")
    ],
    ("link:\n\tebn0_db: 8", "line 3: .*not tabs"),
    ("link: {ebn0_db: 8", "line 2: not valid YAML"),
    ("seed: !!python/object/apply:os.getpid []", "line 2: the tag"),
    ("---\nseed: 1", "second document"),
    # Limits.
    ("x: " + "[" * 5000, "20 levels"),
    (LAUGHS, "100,000 values"),
    ("x: &x [*x]", "no finished"),
    ("#" * 300_000, "limit of 256 kB"),
    ("sweep: {seed: 1:1e12}", "10,000 values"),
    ("sweep: {seed: 1:200, link.ebn0_db: 1:200}", "40,000 points"),
    ("channel: {delay: {spread: 1e12}}", "limit is 10,000,000"),
    ("link: {symbols_per_frame: 1e12}", "to 1,000,000"),
    ("link: {symbols_per_frame: 1e6}\nengine: waveform", "limit is 2 GB"),
    ("channel: {fading: {paths: {delays: 0:600}}}", "up to 512 paths"),
    ("channel: {fading: {profile: exponential, rms_spread: 1e6}}", "limit is 73"),
]

# Each must name both keys.
CONFLICTS = [
    {
        "link.waveform": "ofdm",
        "channel.fading.subcarriers": "independent",
        "channel.fading.model": "rayleigh",
    },
    {"engine": "fast", "channel.frequency_offset": 0.2},
    {"engine": "analytic", "channel.fading.doppler": 0.01, "channel.fading.model": "rayleigh"},
    {"channel.fading.doppler": 0.01, "channel.fading.model": "nakagami", "channel.fading.m": 2},
    {"engine": "analytic", "link.modulation": "8psk"},
    {"engine": "analytic", "receiver.type": "sic"},
    {"engine": "analytic", "receiver.csi": "pilot"},
    {"engine": "analytic", "link.fec": {"type": "ldpc"}},
    {"receiver.type": "lmmse", "receiver.combining": "egc"},
    {"receiver.type": "lmmse", "receiver.stages": 2},
    {"channel.fading.model": "rayleigh", "channel.fading.k_db": 0},
    {"channel.fading.model": "none", "channel.fading.subcarriers": "independent"},
    {
        "channel.fading.model": "none",
        "channel.fading.profile": "tdl-a",
        "channel.fading.rms_spread": 1,
    },
    {"channel.fading.profile": "epa", "channel.fading.rms_spread": 1, "link.chip_rate": 1e6},
    {
        "channel.fading.profile": "epa",
        "channel.fading.paths": {"delays": [0]},
        "link.chip_rate": 1e6,
    },
    {"channel.delay.model": "uniform", "channel.delay.chips": [0] * 8},
    {"channel.direction": "downlink", "channel.delay": {"model": "offset", "spread": 3}},
]


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=lambda x: x[:40])
def test_a_fault(from_yaml, text, message):
    with pytest.raises(InputError, match=f"trial.yaml.*{message}") as caught:
        from_yaml(PAPER + text)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{family: zccs, subcarriers: 4, length: 32, q: 3}", "codes.0.q: .*even"),
        ("{family: file, path: gone.npy}", "codes.0.path: .*gone.npy"),
        ("{family: walsh, subcarriers: 4, lenght: 32}", "codes.0.lenght: .*'length'"),
        ("{famly: paper}", "codes.0.famly: .*'family'"),
        ("{family: walsch}", "codes.0.family: .*'walsh'"),
        ("{family: ccc, subcarriers: 4, length: 32}", "8 users, but CCC holds only 4"),
        ("{family: paper, assign: [0, 8]}", "codes.0.assign: found 8"),
        ("{family: paper, assign: [1, 1]}", "codes.0.assign: .*different"),
        ("{family: paper, assign: [1, 2]}", "assign lists only 2"),
        ('{family: paper, label: "a\\e[2J"}', r"codes.0.label: found 'a\\x1b"),
        ("{family: paper, label: a}, {family: paper, label: a}", "names two curves"),
        ("{family: walsh, subcarriers: 1048576, length: 1048576}", "codes.0"),
        ("{family: walsh, subcarriers: 64, length: 4096, assign: first, users: 4096}", "limit"),
        ("", "codes: found"),
    ],
)
def test_a_faulty_entry(from_yaml, entry, message):
    with pytest.raises(InputError, match=f"trial.yaml, line 1: .*{message}"):
        from_yaml(f"codes: [{entry}]")


@pytest.mark.parametrize("keys", CONFLICTS, ids=lambda keys: "+".join(list(keys)[:2]))
def test_a_combination_that_makes_no_sense_names_both_keys(keys):
    with pytest.raises(InputError) as caught:
        load({"codes": [{"family": "paper"}]} | keys)
    assert all(key in str(caught.value) for key in list(keys)[:2])


def test_a_key_may_be_idle_at_some_points_of_a_sweep(from_yaml):
    text = "channel: {fading: {k_db: 6}}\nsweep: {channel.fading.model: [none, rician]}"
    assert [x.job.link.channel.fading.k_factor > 0 for x in from_yaml(PAPER + text).points] == [
        False,
        True,
    ]


def test_all_of_a_files_faults_come_at_once_and_no_false_ones(from_yaml):
    with pytest.raises(InputError) as caught:
        from_yaml(
            "user: 4\ncodes:\n- {family: ccc, subcarriers: 4, length: 32}\n"
            "- {family: zccs, subcarriers: 4, length: 32, q: 5}\n"
            "link: {modulation: fsk, ebn0_db: x}\nchannel: {fading: {model: rician}}\n"
            "sweep: {seed: [1, x]}\nmeasure: all\nmeasure: all"
        )
    places = [
        line.split("trial.yaml, line ")[1].split(": ")[:2]
        for line in str(caught.value).splitlines()
    ]
    assert sorted(places) == [
        ["1", "user"],
        ["4", "codes.1.q"],
        ["5", "link.ebn0_db"],
        ["5", "link.modulation"],
        ["6", "channel.fading.k_db"],
        ["7", "sweep.seed"],
        ["9", "measure"],
    ]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("link: {chip_rate: x}\nchannel: {delay: {spread: 1 us}}", ["link.chip_rate"]),
        ("users: x\nchannel: {delay: {model: fixed, chips: [0, 1]}}", ["users"]),
        ("link: {modulation: x}\nsweep: {link: [{ebn0_db: 1}]}", ["link.modulation"]),
        ("seed: x\nsweep: {seed: [1, y]}", ["seed", "sweep.seed"]),
    ],
)
def test_a_problem_is_reported_only_at_its_cause(from_yaml, text, keys):
    with pytest.raises(InputError) as caught:
        from_yaml(PAPER + text)
    assert [line.split(": ")[1] for line in str(caught.value).splitlines()] == keys


@pytest.mark.parametrize("content", [b"", b"- a", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x81", b"a: \x01"])
def test_a_file_that_is_no_configuration(from_yaml, content):
    with pytest.raises(InputError, match=r"trial\.yaml"):
        from_yaml(content)


@pytest.mark.parametrize(
    "label",
    [
        "\u041a\u043e\u0434\u044b".encode("cp1251"),
        "\u7b26\u53f7".encode("gbk"),
        "caf\u00e9".encode() + b" \xeb",
    ],
)
def test_another_code_page_is_not_misread_but_may_stand_in_a_comment(from_yaml, label):
    with pytest.raises(InputError, match=r"line 3 is not UTF-8.*save the file as UTF-8"):
        from_yaml(b"codes:\n- family: paper\n  label: " + label)
    assert from_yaml(PAPER.encode() + b"# " + label).points


KEYS = [key for key, _ in keys_of(Settings)] + ["link", "channel.fading", "channel.fading.paths"]
KEYS += [
    f"codes.{x}"
    for x in (
        "0",
        "0.family",
        "length",
        "0.q",
        "zone",
        "assign",
        "function",
        "users",
        "path",
        "7.q",
    )
]
EXAMPLES = [info.examples[0] for _, info in keys_of(Settings)]
WORDS = st.sampled_from(
    [
        "0",
        "-1",
        "1",
        "1e999",
        "1e-400",
        "1e308 s",
        "1:3",
        "0:1e-9:1",
        "",
        "none",
        "fixed",
        "file",
        "x0x1",
        "rayleigh",
        "exponential",
    ]
)
VALUES = st.recursive(
    st.sampled_from(EXAMPLES)
    | WORDS
    | st.none()
    | st.integers()
    | st.floats()
    | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["start", "stop", "step", "model", "delays", "family", "."]),
            inner,
            max_size=3,
        )
    ),
    max_leaves=4,
)
SETTINGS = st.dictionaries(st.sampled_from(KEYS), VALUES, max_size=3)


@pytest.mark.slow
@settings(max_examples=400, derandomize=True, deadline=None)
@given(SETTINGS, SETTINGS)
def test_any_values_give_an_experiment_or_a_clean_refusal(keys, sweep):
    text = yaml.safe_dump(
        {"codes": [{"family": "zccs", "subcarriers": 4, "length": 32}], "sweep": sweep}
    )
    with contextlib.suppress(InputError):
        assert load(document.parse(text, Origin(""), []), keys).points


@pytest.mark.slow
@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.data())
def test_any_damage_to_a_file_gives_an_experiment_or_a_clean_refusal(tmp_path_factory, data):
    content = bytearray(bundled_experiments()["near_far"].read_bytes())
    for _ in range(data.draw(st.integers(1, 4))):
        place = data.draw(st.integers(130, len(content)))
        damage = st.binary(max_size=2) | st.sampled_from(
            [bytes([x]) for x in b"{}[]:,&*!|>'\"-?%\n\t ."]
        )
        content[place : place + data.draw(st.integers(0, 6))] = data.draw(damage)
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_bytes(content)
    with contextlib.suppress(InputError):
        assert load(path).points


@pytest.mark.parametrize("overrides", [{"": 1}, {"sweep": {"": [1, 2]}}])
def test_an_empty_key_is_refused(overrides):
    with pytest.raises(InputError, match="found no key"):
        load({"codes": [{"family": "paper"}]}, overrides)
