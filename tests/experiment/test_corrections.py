"""Stored counts last exactly as long as the numerics and the inputs that made them."""

import csv
import hashlib
import json
import os
import shutil
import stat
from dataclasses import replace
from pathlib import Path

import pytest
from pydantic import create_model
from scipy.special import erfc

import simulator
from simulator import InputError
from simulator.codes.codeset import CodeSet
from simulator.codes.families import FAMILIES
from simulator.config.keys.section import Section
from simulator.config.keys.settings import LinkSettings, Settings
from simulator.engines.batches import Job
from simulator.engines.tally import Tally
from simulator.experiment import corrections
from simulator.experiment import fingerprint as identity
from simulator.experiment.corrections import Correction, corrected_since
from simulator.experiment.plan import load
from simulator.experiment.runner import run_experiment
from simulator.results.files import csv_text
from tests.experiment.test_usercode import defined
from tests.support import config, fixed, link_of

HERE = Path(__file__).parent
MIXED = config(bits=2000, users=2, sweep={"receiver.csi": ["perfect", "pilot"]})
WRONG = 777


def run(folder, settings=MIXED, overrides=None):
    return run_experiment(load(settings, overrides), folder, workers=1)


def make_format_1(folder, keys=None):
    """Rewrite a folder as format 1, with a count that shows wherever it is reused."""
    state, facts = (json.loads((folder / x).read_text()) for x in ("state.json", "run.json"))
    text = json.dumps({key: state[key] for key in ("identities", "latest", "points")})
    for now, then in (keys or {}).items():
        text = text.replace(now, then)
    body = json.loads(text)
    for [progress] in body["points"].values():
        del progress["revision"]
        progress["whole"] = (progress["rest"] or progress["whole"]) | {"errors": WRONG}
        progress["rest"] = None
    checksum = hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()
    state = {"format_version": 1, "checksum": checksum} | body
    (folder / "state.json").write_text(json.dumps(state))
    del facts["revision"]
    facts["rows"] = [row | {"errors": WRONG} for row in facts["rows"]]
    (folder / "run.json").write_text(json.dumps(facts))


def errors(results):
    return [row["errors"] for row in results.rows]


def kept(folder):
    return {x.name: x.read_text() for x in folder.glob("superseded*")}


def redone(results):
    return [x for x in results.notices if "simulated again" in x]


OFFSET = fixed(16)
RAYLEIGH = {"channel__fading": {"model": "rayleigh"}}
OFDM = {"link__waveform": "ofdm", "users": 2}


@pytest.mark.parametrize(
    ("void", "engine", "keys"),
    [
        (False, "fast", OFFSET),
        (False, "analytic", OFFSET),
        (True, "fast", OFFSET | {"receiver__type": "sic"}),
        (False, "fast", fixed(3) | {"receiver__type": "lmmse"}),
        (False, "fast", {"channel__delay": {"spread": 20}, "receiver__type": "lmmse"}),
        (True, "analytic", {"channel__delay": {"spread": 20}, "receiver__type": "lmmse"}),
        (False, "fast", RAYLEIGH),
        (True, "analytic", RAYLEIGH),
        (False, "analytic", {"channel__fading": {"model": lambda rng, shape, fading: 1}}),
        (True, "fast", {"receiver__csi": "pilot"}),
        (True, "waveform", {"channel__frequency_offset": 1e-4}),
        (True, "waveform", {"channel__fading": {"model": "rayleigh", "doppler": 1e-4}}),
        (False, "fast", {"link__fec": {"type": "polar"}}),
        (True, "fast", {"link__fec": {"type": "polar", "block": 256}}),
        (False, "fast", {"link__fec": {"type": "ldpc"}}),
        (True, "waveform", OFDM | fixed(1.5)),
        (False, "waveform", OFDM | fixed(2)),
        (False, "fast", OFDM | fixed(1.5)),
    ],
)
def test_which_counts_of_format_1_are_void(void, engine, keys):
    link = link_of(**keys)
    assert bool(corrected_since(0, link, engine, Tally(1))) == void
    assert not corrected_since(corrections.revision(), link, engine, Tally(1))


CODED = {"link__fec": {"type": "convolutional"}}


@pytest.mark.parametrize(
    ("void", "keys"),
    [
        (False, RAYLEIGH | {"receiver__antennas": 2}),
        (False, {"receiver__type": "lmmse"}),
        (False, OFDM | {"link__cyclic_prefix": 0.25, "receiver__timing_error": 0.1}),
        (True, {"receiver__type": "sic"}),
        (True, {"receiver__type": "pic"}),
        (True, {"receiver__type": "adaptive"}),
        (True, {"receiver__csi": "pilot"}),
        (True, {"receiver__timing_error": 0.1}),
        (True, {"channel__frequency_offset": 1e-4}),
        (True, OFDM | {"link__amplifier": {"model": "rapp", "backoff_db": 3}}),
    ],
)
def test_which_counts_of_revision_1_are_void(void, keys):
    assert bool(corrected_since(1, link_of(**keys, **CODED), "waveform", Tally(1))) == void
    assert not corrected_since(1, link_of(**keys), "waveform", Tally(1))


def test_a_folder_of_revision_1_has_only_its_coded_cancellers_redone(tmp_path, monkeypatch):
    sweep = {"link.fec.type": ["none", "convolutional"], "receiver.type": ["lmmse", "sic"]}
    settings = config(bits=2000, users=2, link__ebn0_db=2, sweep=sweep)
    right = errors(run(None, settings))
    simulate = Job.run
    with monkeypatch.context() as patch:
        earlier = [x for x in corrections.CORRECTIONS if x.revision == 1]
        patch.setattr(corrections, "CORRECTIONS", earlier)
        patch.setattr(Job, "run", lambda *given: [replace(x, errors=77) for x in simulate(*given)])
        old = run(tmp_path, settings)
    assert json.loads((tmp_path / "state.json").read_text())["format_version"] == 2
    assert all(stored != true for stored, true in zip(errors(old), right, strict=True))

    again = run(tmp_path, settings)
    assert errors(again) == [*errors(old)[:3], right[3]]
    [notice] = redone(again)
    assert "1 of 4 points" in notice and "LLRs" in notice
    assert kept(tmp_path) == {"superseded-1.csv": csv_text(old.rows)}
    assert redone(run(tmp_path, settings)) == []


@pytest.mark.parametrize("flag", ["dependent", "unsettled"])
def test_counts_with_dependent_signatures_are_void(flag):
    link = link_of(channel__delay={"spread": 20}, receiver__type="decorrelator")
    assert corrected_since(0, link, "fast", Tally(1, **{flag: 1}))
    assert not corrected_since(1, link, "fast", Tally(1, **{flag: 1}))
    coded = link_of(channel__delay={"spread": 20}, receiver__type="decorrelator", **CODED)
    assert corrected_since(1, coded, "fast", Tally(1, **{flag: 1}))
    assert not corrected_since(1, coded, "fast", Tally(1))


def test_only_corrected_points_are_simulated_again_and_old_rows_stay(tmp_path, monkeypatch):
    right = errors(run(tmp_path))
    make_format_1(tmp_path)
    old = simulator.load_results(tmp_path)
    assert errors(old) == [WRONG, WRONG]
    again = run(tmp_path)
    assert errors(again) == [WRONG, right[1]]
    [notice] = redone(again)
    assert "1 of 2 points" in notice and "training" in notice and "superseded-1.csv" in notice
    assert simulator.load_results(tmp_path) == again
    assert redone(run(tmp_path)) == []

    later = Correction(corrections.revision() + 1, "all", lambda *_: True)
    with monkeypatch.context() as patch:
        patch.setattr(corrections, "CORRECTIONS", [*corrections.CORRECTIONS, later])
        assert errors(run(tmp_path)) == right
    tables = {"superseded-1.csv": csv_text(old.rows), "superseded-2.csv": csv_text(again.rows)}
    assert kept(tmp_path) == tables
    with pytest.raises(InputError, match="later release"):
        run(tmp_path)


@pytest.mark.parametrize("growth", [{}, {"sweep.link.ebn0_db": [8, 9]}])
def test_moving_gains_that_ran_on_the_waveform_engine_are_found_and_redone(tmp_path, growth):
    settings = config(bits=2000, users=2, channel__frequency_offset=1e-3)
    right = errors(run(tmp_path, settings))
    [now], [then] = (load(settings, {"engine": x}).points for x in ("auto", "waveform"))
    assert now.key != then.key
    make_format_1(tmp_path, {now.key: then.key})
    again = run(tmp_path, settings, growth)
    assert errors(again)[:1] == right
    [notice] = redone(again)
    assert "frequency offset" in notice and str(WRONG) in kept(tmp_path)["superseded-1.csv"]


def test_a_void_point_that_returns_to_the_sweep_is_simulated_again(tmp_path):
    right = errors(run(tmp_path))
    make_format_1(tmp_path)
    assert redone(run(tmp_path, overrides={"sweep.receiver.csi": ["perfect"]})) == []
    assert errors(run(tmp_path)) == [WRONG, right[1]]
    [row] = csv.DictReader(kept(tmp_path)["superseded-1.csv"].splitlines())
    assert float(row["ber"]) == WRONG / 2048


@pytest.mark.parametrize("writes", range(8))
def test_a_run_that_dies_at_any_write_loses_neither_rows_nor_notice(tmp_path, monkeypatch, writes):
    right, left = errors(run(tmp_path)), iter(range(writes))
    make_format_1(tmp_path)
    old = csv_text(simulator.load_results(tmp_path).rows)

    def die(descriptor):
        # A write also syncs its folder, which is not counted.
        if stat.S_ISREG(os.fstat(descriptor).st_mode) and next(left, None) is None:
            raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(os, "fsync", die)
        run(tmp_path)
    again = run(tmp_path)
    assert errors(again) == [WRONG, right[1]]
    assert kept(tmp_path) == {"superseded-1.csv": old}
    assert len(redone(again)) == 1


@pytest.mark.parametrize("growth", [None, {"sweep.link.ebn0_db": [8, 9]}])
def test_a_file_that_is_now_read_to_other_chips_is_simulated_again(tmp_path, monkeypatch, growth):
    (tmp_path / "codes.txt").write_text("++\n+-\n")
    settings = config({"family": "file", "path": tmp_path / "codes.txt"}, 2000, users=2)

    def read_as(chips, overrides=None):
        def file(*, path: str):
            return CodeSet.from_chips(chips)

        monkeypatch.setitem(FAMILIES, "file", file)
        return run(tmp_path / "out", settings, overrides)

    first, second = read_as([[[1, 1]], [[1, 1]]]), read_as([[[1, 1]], [[1, -1]]], growth)
    assert (first.rows[0]["mai"] > 0.1, second.rows[0]["mai"]) == (True, 0)
    assert len(redone(second)) == 1
    assert kept(tmp_path / "out") == {"superseded-1.csv": csv_text(first.rows)}


def flat(rng, shape, fading):
    return rng.normal(size=shape) + 0j


SCRIPT = "def f(rng, shape, fading): return rng.normal(size=shape) + 0j"


@pytest.mark.parametrize(
    ("then", "now", "reused"),
    [(SCRIPT, SCRIPT, True), (SCRIPT, "\n" + SCRIPT, False), (flat, flat, False)],
    ids=["in the script", "moved", "imported"],
)
def test_format_1_with_a_function_carries_on(tmp_path, then, now, reused):
    then, now = (defined(x) if isinstance(x, str) else x for x in (then, now))
    settings = config(bits=2000, channel__fading={"model": then})
    right, experiment = errors(run(tmp_path, settings)), load(settings)
    [point] = experiment.points
    key = identity.point_key(point.job.link, 1, "fast", identity.format_1_hash)
    make_format_1(tmp_path, {point.key: key, experiment.identity: "0"})
    with pytest.raises(InputError, match="different experiment"):
        run(tmp_path, settings, {"seed": 2})
    again = run(tmp_path, config(bits=2000, channel__fading={"model": now}))
    assert errors(again) == ([WRONG] if reused else right)
    assert len(kept(tmp_path)) == len(redone(again)) == (not reused)


def test_a_folder_of_format_2_opens_and_carries_on(tmp_path, monkeypatch):
    folder = shutil.copytree(HERE / "format_2", tmp_path / "old")
    stored = simulator.load_results(folder)
    with monkeypatch.context() as patch:
        patch.setattr(Job, "run", None)
        assert errors(run(folder, folder / "resolved.yaml")) == errors(stored)
    first_frames = []
    run_batches = Job.run

    def noting(job, spans):
        first_frames.append(spans[0][0])
        return run_batches(job, spans)

    monkeypatch.setattr(Job, "run", noting)
    deeper = run(folder, folder / "resolved.yaml", {"stop.max_bits": 3e5}).rows
    assert min(first_frames) == 768  # The end of the last whole batch that is stored.
    for row in deeper:
        expected = 3e5 * erfc(10 ** (row["link.ebn0_db"] / 20)) / 2
        assert row["errors"] == pytest.approx(expected, abs=4 * expected**0.5)


@pytest.mark.parametrize("sample", ["format_1", "format_2"])
def test_the_samples_keep_their_identity_and_keys(sample):
    state = json.loads((HERE / sample / "state.json").read_text())
    experiment = load(HERE / sample / "resolved.yaml")
    assert [experiment.identity] == state["identities"]
    assert [x.key for x in experiment.points] == state["latest"]


def test_new_keys_change_the_identity_only_when_they_are_set(monkeypatch):
    resolved = load(MIXED).config
    before = identity.config_identity(resolved)
    section = create_model("New", __base__=Section, order=(int, 3))
    link = create_model(
        "Link", __base__=LinkSettings, pulse=(str, "flat"), new=(section, section())
    )
    grown = create_model("Grown", __base__=Settings, link=(link, link()), new=(section, section()))
    monkeypatch.setattr(identity, "Settings", grown)

    def with_keys(pulse, order):
        new = {"new": {"order": order}}
        link = resolved["link"] | {"pulse": pulse} | new
        return identity.config_identity(resolved | {"link": link} | new)

    assert with_keys("flat", 3) == before
    assert len({before, with_keys("rrc", 3), with_keys("flat", 4)}) == 3


@pytest.mark.parametrize(("last_chip", "void"), [(0, True), (1, False)])
def test_an_amplified_code_with_a_silent_chip_is_simulated_again(last_chip, void):
    codes = {"family": simulator.CodeSet.from_chips([[[1, 1, last_chip]] * 2]), "layout": "serial"}
    amplified = {"waveform": "ofdm", "amplifier": {"model": "rapp", "backoff_db": 3}}
    [point] = load(config(codes | {"gap": 2}, users=1, link=amplified)).points
    assert bool(corrections.corrected_since(1, point.job.link, "waveform", Tally())) == void


def test_counts_that_auto_made_on_waveform_carry_on_where_it_now_chooses_fast(
    tmp_path, monkeypatch
):
    keys = {"link__waveform": "ofdm", "link__fft_size": 8, "channel__frequency_offset": 0.01}
    walsh = {"family": "walsh", "subcarriers": 4, "length": 1}
    settings = config(walsh, 2000, users=2, link__ebn0_db=0, **keys)
    with monkeypatch.context() as patch:
        patch.setattr("simulator.config.building.curves.automatic_engine", lambda link: "waveform")
        [before] = run(tmp_path, settings).rows
    assert load(settings).points[0].job.engine == "fast"
    with monkeypatch.context() as patch:
        patch.setattr(Job, "run", lambda *_: pytest.fail("the stored frames were simulated again"))
        [after] = run(tmp_path, settings).rows
    assert (after["bits"], after["errors"]) == (before["bits"], before["errors"])
    [longer] = run(tmp_path, settings, {"stop.min_bits": 8000, "stop.max_bits": 8000}).rows
    assert longer["bits"] >= 8000
    assert not list(tmp_path.glob("superseded*"))
