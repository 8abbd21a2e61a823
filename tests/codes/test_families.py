"""The families, against Table I, SciPy's Hadamard matrix and the bound K = M L / Z."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import hadamard

from simulator import CodeSet
from simulator.codes.families import build_family, file
from simulator.errors import InputError
from tests.codes.support import build

PAPER = {"q": 4, "function": "2*(x2x3 + x3x1 + x0x2 + x0x3 + x0x1 + x0x4) + x0 + 3x1"}
SIZE = {"subcarriers": 4, "length": 32}


def test_all_1024_phases_of_table_one(table_one):
    codes = build_family("paper", users=8)
    assert (codes.name, codes.shape, codes.q, codes.sylvester) == ("Table I", (8, 4, 32), 4, False)
    np.testing.assert_array_equal(codes.chips, table_one)


@pytest.mark.parametrize("options", [{}, {"users": 1}, {"users": 99}, SIZE, {"zone": 16}])
def test_the_papers_function_as_text_gives_table_one(options, table_one):
    np.testing.assert_array_equal(build_family("zccs", **PAPER, **options).chips, table_one)


@pytest.mark.parametrize(
    ("family", "options", "shape", "zone"),
    [
        ("zccs", SIZE, (4, 4, 32), 32),
        ("zccs", {**SIZE, "users": 4}, (4, 4, 32), 32),
        ("zccs", {**SIZE, "users": 5}, (8, 4, 32), 16),
        ("zccs", {**SIZE, "users": 9, "q": 6}, (16, 4, 32), 8),
        ("zccs", {**SIZE, "users": 32}, (32, 4, 32), 4),
        ("zccs", {**SIZE, "users": 33}, (64, 4, 32), 2),
        ("zccs", {**SIZE, "users": 1000}, (128, 4, 32), 1),
        ("zccs", {**SIZE, "users": 1000, "zone": 16}, (8, 4, 32), 16),
        ("zccs", {**SIZE, "users": 2, "zone": 8, "function": None}, (16, 4, 32), 8),
        ("zccs", {**PAPER, "length": 64}, (16, 4, 64), 16),
        ("zccs", {**PAPER, "subcarriers": 8, "zone": 16}, (16, 8, 32), 16),
        ("zccs", {**PAPER, "zone": 32}, (8, 8, 32), 32),
        ("zccs", {"q": 2, "function": "x0x1 + x1x2 + x0x2 + x2x3", "users": 4}, (4, 4, 16), 16),
        ("zccs", {"q": 2, "function": "x0x1 + x1x2 + x0x2 + x2x3", "users": 5}, (8, 4, 16), 8),
        ("ccc", {**SIZE, "users": 8}, (4, 4, 32), 32),
        ("ccc", {"subcarriers": 2, "length": 2}, (2, 2, 2), 2),
        ("ccc", {"subcarriers": 16, "length": 16, "q": 4}, (16, 16, 16), 16),
        ("ccc", {"subcarriers": 8, "length": 4}, (8, 8, 4), 4),
        ("ccc", PAPER, (8, 8, 32), 32),
    ],
)
def test_the_set_fits_the_request(family, options, shape, zone, direct_zone):
    codes = build_family(family, **options)
    assert (codes.name, codes.shape, codes.q) == (family.upper(), shape, options.get("q", 2))
    assert direct_zone(codes.chips) == zone


@pytest.mark.parametrize(("subcarriers", "length"), [(4, 32), (1, 8), (8, 1), (1, 1)])
def test_walsh_codes_are_folded_hadamard_rows(subcarriers, length):
    codes = build_family("walsh", users=3, subcarriers=subcarriers, length=length)
    expected = hadamard(subcarriers * length).reshape(-1, subcarriers, length)
    assert (codes.name, codes.shape, codes.q, codes.sylvester) == ("Walsh", expected.shape, 2, True)
    np.testing.assert_array_equal(codes.chips, expected)


@pytest.mark.parametrize(("family", "count"), [("walsh", 2**18), ("zccs", 2**16)])
def test_a_huge_set_is_generated_on_demand(family, count):
    codes = build_family(family, users=count, subcarriers=4, length=2**16)
    assert len(pickle.dumps(codes)) < 2000
    flat = codes.take([0, 12345, count - 1]).reshape(3, -1)
    np.testing.assert_array_equal(flat @ flat.conj().T, 2**18 * np.eye(3))
    with pytest.raises(InputError, match="past the limit"):
        _ = codes.chips


@pytest.mark.parametrize(
    ("family", "options", "key", "message"),
    [
        ("welsh", SIZE, "family", "did you mean 'walsh'"),
        ("paper", {"length": 32}, "length", "options are low_pmepr"),
        ("walsh", {**SIZE, "q": 4}, "q", "options are subcarriers, length"),
        ("ccc", {**SIZE, "zone": 8}, "zone", "does not take"),
        ("walsh", {"subcarriers": 4}, "length", "missing"),
        ("zccs", {"length": 32}, "subcarriers", "missing"),
        ("ccc", {"subcarriers": 4}, "length", "missing"),
        ("file", {}, "path", "missing"),
        ("zccs", {"function": "x0x1"}, "q", "missing"),
        ("zccs", {**SIZE, "q": 3}, "q", "even.*2 or 4"),
        ("ccc", {"q": 5, "function": "x0x1"}, "q", "even"),
        ("zccs", {**SIZE, "q": 0}, "q", "2 or more"),
        ("zccs", {**SIZE, "q": 2**40}, "q", "limit"),
        ("ccc", {**SIZE, "length": 7}, "length", "a length of 6 or 8"),
        ("ccc", {**SIZE, "length": 24, "q": 2}, "q", "leave q out"),
        ("gold", {**SIZE, "low_pmepr": True}, "low_pmepr", "no row offsets"),
        ("walsh", {"subcarriers": 1, "length": 10}, "length", "none exists.* 8 or 12"),
        ("walsh", {"subcarriers": 4, "length": 23}, "length", "no construction.* 22 or 24"),
        ("walsh", {**SIZE, "length": -8}, "length", "1 or more"),
        ("walsh", {**SIZE, "length": "32"}, "length", "whole number"),
        ("walsh", {**SIZE, "subcarriers": True}, "subcarriers", "whole number"),
        ("zccs", {**SIZE, "subcarriers": 1}, "subcarriers", "2 or more"),
        ("zccs", {**SIZE, "zone": 10}, "zone", "4, 8, 16 or 32"),
        ("zccs", {**SIZE, "zone": 64}, "zone", "at most 32"),
        ("zccs", {**SIZE, "users": 0}, "users", "1 or more"),
        ("walsh", {**SIZE, "length": 2**40}, "length", "limit"),
        ("walsh", {"subcarriers": 2**12, "length": 2**12}, "length", "limit"),
        ("ccc", {"subcarriers": 2**12, "length": 2**12}, "length", "limit"),
        ("ccc", {"q": 2, "function": "x0x20"}, "function", "limit"),
        ("zccs", {"q": 2, "function": "x0x1x2"}, "function", "x0x1x2 has degree 3"),
        ("zccs", {**PAPER, "length": 16}, "length", "32 or more"),
        ("zccs", {**PAPER, "subcarriers": 2}, "subcarriers", "4, 8, 16 or 32"),
        ("zccs", {**PAPER, **SIZE, "zone": 32}, "zone", "use 16$"),
        ("ccc", {**PAPER, **SIZE}, "subcarriers", "use 8, 16 or 32"),
    ],
)
def test_bad_options_name_the_key_and_the_mend(family, options, key, message):
    with pytest.raises(InputError, match=message) as caught:
        build_family(family, **options)
    assert caught.value.key == key


def test_a_file_gets_its_options_and_its_notices_outlast_the_row_offsets(tmp_path, monkeypatch):
    chips, asked = build_family("ccc", subcarriers=4, length=16).chips, []

    def with_notice(path, **options):
        asked.append((options["columns"], options["hex"]))
        return replace(CodeSet.from_chips(chips), notices=("It looks transposed.",))

    monkeypatch.setattr(file, "load_codes", with_notice)
    for flag in ("--columns", "--hex"):
        line = f"--family file --set path=a.txt --low-pmepr --users 2 --overwrite {flag}"
        assert "It looks transposed." in build(line, tmp_path / "b.npy").stderr
    assert asked == [(True, False), (False, True)]
