"""Code files in every format: written and read back, and as other tools write them."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from simulator import CodeSet, InputError, build_family, load_codes, save_codes

STORED = Path(__file__).parents[1] / "format_1"
ANY_CHIPS = CodeSet.from_chips(np.random.default_rng(0).normal(size=(3, 2, 5, 2)) @ [1, 1j], "any")
SETS = {
    "paper": build_family("paper"),
    "q6": build_family("zccs", 12, subcarriers=4, length=24),
    "binary": build_family("ccc", subcarriers=2, length=10),
    "one chip": build_family("walsh", subcarriers=4, length=1),
    "one row": build_family("gold", subcarriers=1, length=7),
    "one code": CodeSet.from_chips([[[1, 1], [1, -1]]], "=1+2, 'é' #3", q=2),
    "q31": build_family("zadoff-chu", subcarriers=4, length=8),
    "any": ANY_CHIPS,
}


def cells(*matrices):
    array = np.empty(len(matrices), dtype=object)
    for index, matrix in enumerate(matrices):
        array[index] = matrix
    return array


@pytest.mark.parametrize("suffix", [".npy", ".mat", ".json", ".csv", ".txt"])
@pytest.mark.parametrize("name", SETS)
def test_nothing_is_lost_or_the_format_is_refused(name, suffix, tmp_path):
    codes, path = SETS[name], tmp_path / f"codes{suffix}"
    if (suffix == ".csv" and codes.q is None) or (suffix == ".txt" and codes.q != 2):
        with pytest.raises(InputError, match="holds only"):
            save_codes(codes, path)
        assert list(tmp_path.iterdir()) == []
        return
    save_codes(codes, path)
    back = load_codes(path)
    np.testing.assert_allclose(back.chips, codes.chips, rtol=0, atol=1e-15 * (name == "q31"))
    if suffix != ".npy":
        assert (back.name, back.q, back.function) == (codes.name, codes.q, codes.function)


@pytest.mark.parametrize("suffix", [".mat", ".json", ".csv"])
def test_files_of_format_1_still_open(suffix, table_one):
    codes = load_codes(STORED / f"table_one{suffix}")
    np.testing.assert_array_equal(codes.chips, table_one)
    assert (codes.name, codes.q, "2x0x4" in codes.function) == ("Table I", 4, True)


def test_other_tools_read_what_is_written(tmp_path, table_one):
    for suffix in ("npy", "mat", "json", "csv"):
        save_codes(SETS["paper"], tmp_path / f"a.{suffix}")
    quarters = np.array([1, 1j, -1, -1j])
    for chips in (
        np.load(tmp_path / "a.npy"),
        loadmat(tmp_path / "a.mat")["codes"],
        quarters[json.loads((tmp_path / "a.json").read_text())["phases"]],
        quarters[np.loadtxt(tmp_path / "a.csv", int, delimiter=",")].reshape(8, 4, 32),
    ):
        np.testing.assert_array_equal(chips, table_one)


def test_a_file_is_replaced_only_on_request(tmp_path):
    path = tmp_path / "mine.json"
    path.write_text("precious")
    with pytest.raises(InputError, match="--overwrite"):
        save_codes(ANY_CHIPS, path)
    assert path.read_text() == "precious"
    save_codes(ANY_CHIPS, path, overwrite=True)
    assert load_codes(path).shape == (3, 2, 5)


def test_latex_holds_the_phases_and_keeps_the_name_as_text(tmp_path):
    codes = CodeSet.from_chips([[[1, 1j, -1]], [[-1j, 1, 1]]], r"50% \input{x} $a_1", q=4)
    save_codes(codes, tmp_path / "a.tex")
    text = (tmp_path / "a.tex").read_text()
    assert r"0\,1\,2 & 3\,0\,0 \\" in text
    assert r"\caption{50\% \textbackslash{}input\{x\} \$a\_1: 2 codes" in text


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_arrays_as_matlab_users_keep_them(compressed, tmp_path, table_one):
    path, stacked = tmp_path / "mine.mat", table_one.transpose(1, 2, 0)
    phases = np.rint(np.angle(table_one) / (np.pi / 2)) % 4
    for variables, options in [
        ({"C": cells(*table_one), "note": "mine", "K": 8}, {}),
        ({"C": cells(*table_one)[:, None], "t": np.arange(5)}, {"variable": "C"}),
        ({"C": cells(*phases), "q": 4}, {}),
        ({"C": cells(*phases.astype(np.uint8))}, {"q": 4}),
        ({"C": stacked}, {"subcarriers": 4}),
        ({"C": stacked}, {"variable": "C(:, :, k)"}),
        ({"C": table_one.astype(np.complex64)}, {"subcarriers": 4}),
        ({"C": table_one.reshape(32, 32)}, {"subcarriers": 4}),
    ]:
        savemat(path, variables, do_compression=compressed)
        np.testing.assert_array_equal(load_codes(path, **options).chips, table_one)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"C": cells(np.ones((2, 3)), np.ones((2, 3)), np.ones((2, 4)))}, r"C\{3\} is 2 x 4"),
        ({"C": cells(np.ones((2, 3)), np.zeros((2, 3)) * 1j)}, "code 1 is all zero"),
        ({"C": cells(np.array([[1, np.nan]]))}, "code 0, subcarrier 0, chip 1 is nan"),
        ({"C": cells(np.array([[0, 1, 3]]))}, "--q Q"),
        ({"C": np.ones((4, 32, 8))}, "8 codes of 4 x 32 chips, use --subcarriers 4"),
        ({"C": np.ones((4, 4, 8))}, r"--variable \"C\(:,:,k\)\""),
        ({"C": np.ones((8, 4))}, "--subcarriers M"),
        ({"A": np.ones((2, 2)), "B": np.ones((2, 2))}, "--variable A"),
        ({"S": {"a": 1}}, "save the codes as a cell array"),
    ],
)
def test_matlab_files_that_leave_a_doubt_are_refused(variables, message, tmp_path):
    savemat(tmp_path / "a.mat", variables)
    with pytest.raises(InputError, match=message):
        load_codes(tmp_path / "a.mat")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[[1, -1], [1]], [[1, 1], [1, 1]]]", r"\[0\]\[1\] has 1 entries"),
        ("[[[1, NaN]]]", "chip 1 is nan"),
        ('[[[1, "-1"]]]', r"\[0\]\[0\]\[1\] is '-1'"),
        ('{"phases": [[[0, 1]]]}', "--q Q"),
        ('{"q": 2.0, "phases": [[[0, 2]]]}', "chip 1 is 2"),
        ('{"q": 2, "q": 4, "phases": [[[0, 1]]]}', "appears 2 times"),
        ('{"phase": [[[0, 1]]]}', "did you mean 'phases'"),
        ('{"version": 2}', "upgrade"),
        ("[[[1, -1]]\n", "line 2, column 1"),
        pytest.param("[" * 100_000, "nested too deep", id="deep"),
    ],
)
def test_bad_json_is_refused_with_its_place(text, message, tmp_path):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_codes(tmp_path / "a.json")


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("suffix", [".npy", ".mat", ".json", ".csv", ".txt"])
def test_a_damaged_file_gives_a_set_or_a_refusal(suffix, tmp_path):
    path, rng, refused = tmp_path / f"a{suffix}", random.Random(suffix), 0
    save_codes(build_family("ccc", subcarriers=2, length=4), path)
    if suffix == ".mat":  # Damage to compressed data would only ever fail its checksum.
        savemat(path, {"C": cells(*load_codes(path).chips), "q": 2})
    whole = path.read_bytes()
    for _ in range(400):
        data = bytearray(whole)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data))
            piece = rng.choice([rng.randbytes(1), bytes(rng.choices(whole, k=rng.randint(0, 3)))])
            data[at : at + 1] = piece
        path.write_bytes(data[: rng.choice([None, None, None, rng.randrange(len(data))])])
        try:
            assert np.isfinite(load_codes(path).chips).all()
        except InputError as error:
            refused += 1
            assert str(path) in str(error)
    assert refused > 100
