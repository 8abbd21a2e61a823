"""Alist files, and the keys that choose a code's matrix, rate and design."""

import pickle

import numpy as np
import pytest
import yaml

import simulator
from simulator import InputError
from simulator.experiment.plan import load
from simulator.kernels.decoders import parity_checks
from simulator.phy.fec.matrix_files.alist import parse_alist
from simulator.phy.fec.matrix_files.files import read_matrix
from tests.support import PAPER, assert_rate, config, link_of, q_function, row

HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])


def alist(dense, padded=True):
    sides = dense.T, dense
    lines = [dense.shape[::-1], [x.sum(axis=1).max() for x in sides]]
    lines += [x.sum(axis=1) for x in sides]
    for side, most in zip(sides, lines[1], strict=True):
        lines += [[*np.flatnonzero(x) + 1, *[0] * (most - x.sum()) * padded] for x in side]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def experiment(folder, dense=HAMMING, name="h.alist", **keys):
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(alist(dense))
    keys = keys or {"link__fec": {"type": "ldpc", "matrix": name}}
    (folder / "run.yaml").write_text(yaml.safe_dump(config(bits=2000, **keys)))
    return folder / "run.yaml"


@pytest.mark.parametrize(
    "saved",
    [
        alist(HAMMING).encode(),
        alist(HAMMING, padded=False).rstrip().encode(),
        alist(HAMMING).replace("\n", " \r\n").encode("utf-8-sig"),
        alist(HAMMING).replace(" ", "\t").encode("utf-16"),
        ("# Hamming (7, 4)\n\n" + alist(HAMMING).replace("\n", " ")).encode(),
    ],
    ids=["padded", "bare", "windows", "utf-16", "one line"],
)
def test_a_file_is_read_however_it_was_saved(tmp_path, saved):
    (tmp_path / "h").write_bytes(saved)
    checks = read_matrix(tmp_path / "h")
    assert (checks.length, checks.by_row()) == (7, [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends before it has given the numbers of columns"),
        ("1000000000 3", "line 1 has 1,000,000,000 .* use 1 to 65,536"),
        ("7 3\n3 four", "line 2 has 'four'"),
        ("7 -3", "line 1 has '-3'"),
        ("9" * 5000, "only whole numbers"),
        (alist(HAMMING)[:-5], "ends before it has given the columns of row 3"),
        (alist(HAMMING) + "5", "line 15 goes on after the last row"),
        (alist(HAMMING).replace("4 4 4", "4 4 3"), "12 ones, but the rows 11"),
        (alist(HAMMING).replace("2 3 4 7", "2 3 4 8"), "line 14 has 8 for the columns of row 3"),
        (alist(HAMMING).replace("2 3 4 7", "2 3 4 4"), "twice"),
        (alist(HAMMING).replace("2 3 4 7", "2 3 4 6"), "row 3 and column 6 is in only one"),
        ("2 1 1 1 0 0 0", "found 0 ones"),
        ("2000 600 600 2000 " + "600 " * 2000 + "2000 " * 600, "1 to 1,000,000"),
    ],
    ids=range(13),
)
def test_a_bad_file_is_refused_with_the_reason(text, message):
    with pytest.raises(InputError, match=message):
        parse_alist(text)


def test_matrices_that_make_no_code_are_refused_at_their_key(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"link\.fec\.matrix: .*transpose"):
        load(experiment(tmp_path, HAMMING.T))
    with pytest.raises(InputError, match=r"link\.fec\.block: .*carries 4 information bits"):
        load(experiment(tmp_path), {"link.fec.block": 64})
    with pytest.raises(InputError, match=r"link\.fec\.matrix: .*no such file"):
        load(experiment(tmp_path), {"link.fec.matrix": "other.alist"})
    monkeypatch.setattr(parity_checks, "MOST_DENSE_CHECKS", 2)
    with pytest.raises(InputError, match=r"link\.fec\.matrix: .*sparser"):
        load(experiment(tmp_path, np.random.default_rng(0).integers(0, 2, (20, 40))))


def test_a_repetition_code_gains_nothing(tmp_path):
    chain = np.eye(5, dtype=int) + np.roll(np.eye(5, dtype=int), 1, axis=1)
    (tmp_path / "h").write_text(alist(chain[:4]))
    found = row(PAPER, 1e5, link={"ebn0_db": 3, "fec": {"type": "ldpc", "matrix": tmp_path / "h"}})
    assert_rate(found, q_function(np.sqrt(2 * 10**0.3)))
    assert found["raw_ber"] == pytest.approx(q_function(np.sqrt(2 * 10**0.3 / 5)), rel=0.02)


def test_progress_follows_the_content_of_a_matrix_and_not_its_path(tmp_path):
    first = load(experiment(tmp_path / "a"))
    moved = load(experiment(tmp_path / "b", name="other.txt"))
    changed = load(experiment(tmp_path / "a", HAMMING[:, ::-1]))
    assert (first.identity, first.points[0].key) == (moved.identity, moved.points[0].key)
    assert first.identity != changed.identity
    assert first.points[0].key != changed.points[0].key


def test_a_job_carries_its_matrix(tmp_path):
    job = load(experiment(tmp_path), {"link.ebn0_db": 0}).points[0].job
    (tmp_path / "h.alist").unlink()
    tallies = pickle.loads(pickle.dumps(job)).run([(0, 4)])
    assert tallies == job.run([(0, 4)])
    assert tallies[0].errors


@pytest.mark.parametrize(
    "keys",
    [
        {"link__fec": {"type": "ldpc", "matrix": "h.alist"}},
        {"codes": PAPER | {"link.fec": {"type": "ldpc", "matrix": "h.alist"}}},
        {"link__fec__type": "ldpc", "sweep": {"link.fec.matrix": ["h.alist"]}},
        {"sweep": {"link.fec": [{"type": "ldpc", "matrix": "h.alist"}]}},
    ],
)
def test_the_resolved_configuration_finds_its_matrix_from_anywhere(tmp_path, keys):
    first = load(experiment(tmp_path, **keys))
    again = load(first.config)
    assert again.points[0].job.link.fec.length == 7
    assert (again.identity, again.points[0].key) == (first.identity, first.points[0].key)


@pytest.mark.parametrize(
    ("fec", "length"),
    [
        ({"type": "convolutional", "block": 102, "rate": "2/3"}, 162),
        ({"type": "convolutional", "block": 102, "rate": 0.67}, 162),
        ({"type": "convolutional", "block": 102, "rate": "3/4"}, 144),
        ({"type": "polar", "block": 100, "rate": "100/256"}, 256),
        ({"type": "polar", "rate": "1/8"}, 1024),
    ],
)
def test_a_rate_sets_the_length_and_the_energy(fec, length):
    link = link_of(link={"ebn0_db": 0, "fec": fec})
    assert (link.fec.length, link.noise_density) == (length, pytest.approx(length / link.fec.block))


@pytest.mark.parametrize(
    ("fec", "message"),
    [
        ({"type": "convolutional", "rate": "5/6"}, "takes 1/2, 2/3 or 3/4"),
        ({"type": "polar", "rate": "3/4"}, "power of two.*128/256"),
        ({"type": "polar", "block": 1025}, "power of two"),
        ({"type": "polar", "rate": 0}, "32,768"),
        ({"type": "ldpc", "rate": "3/4"}, "link.fec.rate"),
        ({"type": "polar", "matrix": "h.alist"}, "link.fec.matrix"),
    ],
)
def test_keys_that_do_not_fit_a_code_are_refused(fec, message):
    with pytest.raises(InputError, match=message):
        link_of(link__fec=fec)


@pytest.mark.parametrize(
    "fec",
    [
        {"type": "polar", "rate": "1/2"},
        {"type": "convolutional", "rate": 0.5},
        {"type": "ldpc", "block": 512, "iterations": 50, "schedule": "flooding"},
    ],
)
def test_spelling_out_a_default_keeps_the_seed(fec):
    spelt, bare = (load(config(link__fec=x)).points[0] for x in (fec, {"type": fec["type"]}))
    assert (spelt.key, spelt.job.seed) == (bare.key, bare.job.seed)


def test_a_polar_code_designed_far_from_its_use_is_worse():
    sweep = {"link.fec.design_ebn0_db": [3, 25]}
    keys = config(bits=4e5, link={"ebn0_db": 3, "fec": {"type": "polar"}}, sweep=sweep)
    near, far = simulator.run(keys, workers=1).rows
    assert near["fer_high"] < far["fer_low"]
