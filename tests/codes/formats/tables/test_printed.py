"""Code tables as papers print them and as MATLAB and Octave save them."""

import json
import re

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import simulator
from simulator import CodeSet, InputError, build_family, load_codes, save_codes, verify
from simulator.cli.code import inspect as examining

PAIR = [[[1, 1, 1, -1], [1, 1, -1, 1]]]
TRIPLE = [[[1, 1, -1], [1, 1j, 1]]]
NULLS = [[[1, 0, 1], [1, 0, -1]]]
EIGHT = [[[1, 1, 1, -1, 1, 1, -1, 1], [1, 1, 1, -1, -1, -1, 1, -1]]]
MATES = [[[1, 1], [1, -1]], [[-1, 1], [-1, -1]]]
OCTAL = build_family("zccs", q=8, function="4x1x2+4x2x3+x0+3x2+x4+x1").chips


@pytest.fixture
def read(tmp_path):
    def codes(text, suffix=".txt", **options):
        (tmp_path / f"a{suffix}").write_text(text, encoding="utf-8")
        return load_codes(tmp_path / f"a{suffix}", **options)

    return codes


def printed(chips, form):
    rows = chips.reshape(-1, chips.shape[-1])
    return "\n".join(",".join(f"{x.real:{form}}{x.imag:+{form}}i" for x in row) for row in rows)


@pytest.mark.parametrize(
    ("text", "chips"),
    [
        ("+++-+ +-+\n+++-- -+-", EIGHT),
        ("a = (+++-),\nb = (++-+).", PAIR),
        ("a = (+ + + -) and b = (+ + - +).", PAIR),
        ("(+++-, ++-+)", PAIR),
        ("(a, b)\n(+++-; ++-+)", PAIR),
        ("a: +++-\nb: ++-+.", PAIR),
        ("a = 1, 1, 1, - 1,\nb = 1, 1, - 1, 1.", PAIR),
        ("$\\mathbf{c}_{0,0} = \\left(+++-\\right)$\n$\\mathbf{c}_{0,1} = \\{+,+,-,+\\}$", PAIR),
        ("clear; clc\nN = 4;\na = [1, 1, 1, -1]; % first\nb = [1 1 -1 1];", PAIR),
        ("C = [1 1 1 -1; 1 1 -1 1];", PAIR),
        ("C = [ ...\n 1 1 ...\n 1 -1\n 1 1 -1 1\n];", PAIR),
        ("C{1} = [1 1; 1 -1];\nC{2} = [-1 1; -1 -1];", MATES),
        ("C = {[1 1; 1 -1], [-1 1; -1 -1]};", MATES),
        ("C(:,:,1) =\n\n 1 1\n 1 -1\n\n\nC(:,:,2) =\n\n -1 1\n -1 -1\n", MATES),
        ("c = np.array([[1, 1,\n 1, -1],\n [1, 1, -1, 1]])", PAIR),
        ("[[ 1.+0.j  1.+0.j -1.+0.j]\n [ 1.+0.j  0.+1.j  1.+0.j]]", TRIPLE),
        ("(1+0j) (1+0j) (-1+0j)\n(1+0j) (0+1j) (1+0j)", TRIPLE),
        (
            "1.0000 + 0.0000i   1.0000 + 0.0000i  -1.0000 + 0.0000i\n"
            "1.0000 + 0.0000i   0.0000 + 1.0000i   1.0000 + 0.0000i",
            TRIPLE,
        ),
        (">> C\nC =\n\n Columns 1 through 3\n\n1 1 1\n1 1 -1\n\n Column 4\n\n-1\n1\n>>", PAIR),
        ("++-\n+j+", TRIPLE),
        ("+ + -\n+ -j +", np.conj(TRIPLE)),
        ("a = [1 1 -1];\nb = [1 1i 1];", TRIPLE),
        ("1 0 1\n1 0 -1", NULLS),
        ("+0+\n+0-", NULLS),
        ("0.5,0.5\n0.5,-0.5", [[[0.5, 0.5], [0.5, -0.5]]]),
        ("0,5;0,5\n0,5;-0,5", [[[0.5, 0.5], [0.5, -0.5]]]),
        ("111\\bar{1}\n11\\bar{1}1", PAIR),
        ("1111\u0304\n111\u03041", PAIR),
        ("$11$\n$1\\overline{1}$", MATES[:1]),
        ("\\omega_4^{[0,0,2]}\n\\omega_4^{[0,1,0]}", TRIPLE),
        ("a = ω₄^(0,0,2),\nb = ω₄^(0,1,0).", TRIPLE),
        ("(1, 1, \\omega_4^2)\n(1, \\omega_4, 1)", TRIPLE),
        ("# q=2\n0001 0010\n0001 1101", EIGHT),
        ("size = (2, 2)\n1 1\n1 -1", MATES[:1]),
        ("(8,16)\n+++-\n++-+", PAIR),
        ("Sequence A: +++-\nSequence B: ++-+", PAIR),
        ("(1) +++-\n(2) ++-+", PAIR),
        ("a[0] = '+++-';\na[1] = '++-+';", PAIR),
        ("1 1 1 -1; 1 1 -1 1", PAIR),
        ("function C = f()\na = [1 1 1 -1];\nb = [1 1 -1 1];\nC = [a; b];\nend", PAIR),
        ("a = (+++-)\nb = (++-+)\n.", PAIR),
        ("```text\n+++-\n++-+\n```", PAIR),
        ("taps = [5 2 0]\n+++-\n++-+", PAIR),
        ("C0 C1\n++ -+\n+- --", MATES),
        ("| C0 | C1 |\n|---|---|\n| 1 1 | -1 1 |\n| 1 -1 | -1 -1 |", MATES),
        ("c0,c1,c2,c3\n1,1,1,-1\n1,1,-1,1", PAIR),
        ("\\[ C = \\begin{bmatrix} 1&1&1&-1 \\\\ 1&1&-1&1 \\end{bmatrix} \\]", PAIR),
        ("\\begin{align}\na &= (+++-), \\\\\nb &= (++-+).\n\\end{align}", PAIR),
        ("\\begin{tabular}{c|c}\n$a$ & $+++-$ \\\\ \\hline\n$b$ & $++-+$\n\\end{tabular}", PAIR),
    ],
)
def test_a_pair_as_it_is_printed(text, chips, read):
    np.testing.assert_array_equal(read(text, subcarriers=2).chips, chips)


@pytest.mark.parametrize(
    "text",
    [
        "a = [1 1 1 -1];\nb = -[1 1 -1 1];",
        "a = -[1 1 1 -1];\nb = [1 1 -1 1];\nc = [1 1 -1 1];",
        "C = [1 1; 1 -1]';",
        "C = [1 1; 1 -1];\nC = C * 2;",
        "C = [1 1; 1 -1",
        "C = [1, 1,\n 1, -1]",
        "C0 C1\n++ -+-\n+- ---",
        "ED\nE2",
        "q=4\n013]2\n0[330\n\n0110\n0312",
        "1 1 1 - 1\n1 1 - 1 1",
        "a = [1 1];\nb = [1 -1];\nC = [b; a];",
        "# subcarriers=2\n++\n\n+-\n++\n--\n\n++\n+-",
    ],
)
def test_what_computes_or_leaves_a_doubt_is_refused(text, read):
    with pytest.raises(InputError):
        read(text, ".m", subcarriers=2)


@pytest.mark.parametrize("text", ["ED\nE2", "a = 0xED\nb = 0xe2", "Golay pair\nE D\nE 2"])
def test_hexadecimal(text, read):
    np.testing.assert_array_equal(read(text, hex=True, subcarriers=2).chips, -np.array(EIGHT))


def test_a_stray_blank_line_is_skipped_where_the_rows_are_stated(read):
    codes = read("# subcarriers=2\n++\n\n+-\n\n-+\n--\n")
    np.testing.assert_array_equal(codes.chips, MATES)
    assert "above line 4" in codes.notices[0]


def test_one_sequence_to_a_variable(read, tmp_path):
    a, b = PAIR[0]
    savemat(tmp_path / "b.mat", {"b": np.array(b)[:, None], "a": a, "t": np.arange(9)})
    np.testing.assert_array_equal(load_codes(tmp_path / "b.mat", variable="a, b").chips, PAIR)
    source = f"t = [1 2 3];\nb = {b};\na = {a};\nplot(xcorr(a))"
    np.testing.assert_array_equal(read(source, ".m", variable="a,b").chips, PAIR)
    with pytest.raises(InputError, match="one size"):
        load_codes(tmp_path / "b.mat", variable="a,t")


@pytest.mark.parametrize("suffix", [".mat", ".txt"])
def test_the_text_that_octave_saves(suffix, read):
    head = "# Created by Octave 7.3.0\n# name: C\n# type: "
    text = f"{head}complex matrix\n# rows: 2\n# columns: 3\n (1,0) (1,0) (-1,0)\n (1,0) (0,1) (1,0)"
    np.testing.assert_array_equal(read(text, suffix, subcarriers=2).chips, TRIPLE)
    text = f"{head}matrix\n# ndims: 3\n 2 2 2\n 1\n 1\n 1\n -1\n -1\n -1\n 1\n -1\n"
    np.testing.assert_array_equal(read(text, suffix, variable="C(:,:,k)").chips, MATES)
    with pytest.raises(InputError, match="cut short"):
        read(text[:-4], suffix, variable="C(:,:,k)")


@pytest.mark.parametrize("q", [None, 8])
@pytest.mark.parametrize("form", [".5g", ".4f", ".2f", ".3e", ".6f", ".8g"])
def test_rounded_chips_keep_their_zone_and_a_wrong_one_shows(form, q, read, direct_zone):
    measured = verify(read(printed(OCTAL, form), q=q, subcarriers=4))
    assert (measured.Z, measured.optimal) == (direct_zone(OCTAL), True)
    wrong = OCTAL.copy()
    wrong[3, 1, 7] *= np.exp(0.25j * np.pi)
    assert verify(read(printed(wrong, form), q=q, subcarriers=4)).Z == direct_zone(wrong) < 16


def test_a_chip_off_the_alphabet_is_named_and_ends_the_zone(read):
    wrong = OCTAL.copy()
    wrong[3, 1, 7] *= np.exp(0.01j)
    assert verify(read(printed(wrong, ".5g"), subcarriers=4)).Z == 0
    with pytest.raises(InputError, match="code 3, subcarrier 1, chip 7"):
        read(printed(wrong, ".5g"), subcarriers=4, q=8)
    assert verify(read("1 1\n1 -0.99", subcarriers=2)).Z == 1


def test_rounding_is_allowed_for_in_every_format_and_in_an_experiment(tmp_path):
    rounded = OCTAL.round(4)
    np.save(tmp_path / "a.npy", rounded.astype(np.complex64))
    np.save(tmp_path / "single.npy", OCTAL.astype(np.complex64))
    np.save(tmp_path / "scaled.npy", (OCTAL / np.sqrt(128)).round(4))
    savemat(tmp_path / "a.mat", {"C": rounded.astype(np.complex64)})
    parts = {"real": rounded.real.tolist(), "imag": rounded.imag.tolist()}
    (tmp_path / "a.json").write_text(json.dumps(parts))
    entries = [{"family": "file", "path": str(x), "subcarriers": 4} for x in tmp_path.iterdir()]
    for entry in entries:
        assert verify(load_codes(entry["path"], subcarriers=4)).Z == 16
        results = simulator.run({"engine": "analytic", "codes": [entry]}, workers=1)
        assert [facts.zone for facts in results.codes] == [16]


def test_rounded_chips_of_no_alphabet_keep_their_zone(read):
    altered = OCTAL * np.exp(0.37j * np.arange(32)) * np.linspace(1, 2, 8)[:, None, None]
    assert verify(read(printed(altered, ".4f"), subcarriers=4)).Z == 16
    altered[0, 0, 0] *= -1
    assert verify(read(printed(altered, ".4f"), subcarriers=4)).Z == 0


@pytest.mark.parametrize("suffix", [".csv", ".npy", ".mat", ".json"])
def test_sequences_in_columns(suffix, tmp_path):
    path, matrix = tmp_path / f"a{suffix}", np.array(EIGHT[0]).T
    {
        ".csv": lambda: np.savetxt(path, matrix, delimiter=","),
        ".npy": lambda: np.save(path, matrix),
        ".mat": lambda: savemat(path, {"C": matrix}),
        ".json": lambda: path.write_text(json.dumps(matrix.tolist())),
    }[suffix]()
    as_rows = load_codes(path, subcarriers=2)
    assert as_rows.shape == (4, 2, 2)
    assert "--columns" in as_rows.notices[0]
    altered = load_codes(path, subcarriers=2, columns=True)
    np.testing.assert_array_equal(altered.chips, EIGHT)
    assert altered.notices == ()


def test_columns_in_each_matrix_of_a_stack(tmp_path, table_one):
    savemat(tmp_path / "a.mat", {"C": table_one.T})
    codes = load_codes(tmp_path / "a.mat", subcarriers=4, columns=True)
    np.testing.assert_array_equal(codes.chips, table_one)


def test_only_a_transposed_gold_table_has_a_notice(tmp_path):
    gold = build_family("gold", subcarriers=1, length=31).chips[:, 0]
    for matrix, notices in ((gold, 0), (gold.T, 1), (gold[:8], 0), (gold[:8].T, 1)):
        np.save(tmp_path / "a.npy", matrix)
        assert len(load_codes(tmp_path / "a.npy", subcarriers=1).notices) == notices


def test_codes_side_by_side(read, table_one):
    phases = np.rint(np.angle(table_one) / (np.pi / 2)).astype(int) % 4
    rows = [["\t".join(map(str, row)) for row in code] for code in phases]
    plain, labelled, source = "", "", "\\begin{table}\\begin{tabular}{|c|c|}\n"
    for k in range(0, 8, 2):
        pairs = list(zip(rows[k], rows[k + 1], strict=True))
        block = "".join(f"{left}\t{right}\n" for left, right in pairs)
        plain, labelled = plain + block, f"{labelled}C{k} C{k + 1}\n{block}"
        source += f"\\hline $C_{k}$&$C_{k + 1}$\\\\\n"
        source += "".join(f"${left}$ & ${right}$\\\\\n" for left, right in pairs)
    source += "\\end{tabular}\\caption{Over $\\mathbb{Z}_4$.}\\end{table}"
    np.testing.assert_array_equal(read(labelled, q=4).chips, table_one)
    np.testing.assert_array_equal(read(f"Some prose.\n{source}\nMore.", ".tex").chips, table_one)
    unlabelled = read(plain, q=4, subcarriers=4)
    assert unlabelled.shape == (4, 4, 64)
    assert "C0 C1" in unlabelled.notices[0]


@pytest.mark.parametrize(
    ("shape", "q"),
    [((8, 4, 32), 4), ((16, 16, 32), 2), ((3, 2, 5), 12), ((2, 1, 2000), 62), ((5, 50, 1), 4),
     ((1, 2, 2), 2), ((4, 1, 1), 31), ((3, 2, 33), 1024)],
)  # fmt: skip
def test_latex_fits_a_column_and_a_page_and_reads_back(shape, q, tmp_path):
    chips = np.exp(2j * np.pi * np.random.default_rng(1).integers(q, size=shape) / q)
    save_codes(CodeSet.from_chips(chips, "Δ=1 é 码 50%", q), tmp_path / "a.tex")
    text = (tmp_path / "a.tex").read_text(encoding="ascii")
    for table in text.split(r"\begin{table}")[1:]:
        assert table.count("\\\\\n") * 9.5 < 450  # Points; an article's page has 550.
    for line in re.findall(r"^(?:\\quad |\d).*", text, re.MULTILINE):
        digits, thin, wide = (len(re.findall(x, line)) for x in (r"\d", r"\\,", r"\\ "))
        assert 4.25 * digits + 1.42 * thin + 2.84 * wide + 12.8 * (1 + line.count("&")) < 229
    back = load_codes(tmp_path / "a.tex")
    np.testing.assert_allclose(back.chips, chips, atol=1e-12)
    assert (back.name, back.q) == ("Δ=1 é 码 50%", q)


@pytest.mark.parametrize("name", ["Δ=1", "码 \U0001d4d2"])
def test_a_name_in_a_mat_file_has_a_fixed_width_as_octave_needs(name, tmp_path):
    path = tmp_path / "a.mat"
    save_codes(CodeSet.from_chips(PAIR, name), path)
    assert load_codes(path).name == loadmat(path)["name"].item() == name
    assert any(name.encode(each) in path.read_bytes() for each in ("utf-16-le", "utf-32-le"))


def test_the_commands_print_notices_and_name_a_complementary_pair(tmp_path, capsys):
    path = tmp_path / "a.txt"
    np.savetxt(path, np.array(EIGHT[0]).T)
    examining.convert(path, tmp_path / "a.npy", subcarriers=2)
    assert "--columns" in capsys.readouterr().err
    examining.verify(path, subcarriers=2, columns=True)
    shown = capsys.readouterr()
    assert "This is a complementary pair" in shown.out
    assert "the number of codes, K <= floor(M L / Z), is 2" in shown.out
    assert not shown.err


@pytest.mark.parametrize("text", ["(0002, 0020)", "0002; 0020", "$(0002,0020)$."])
def test_commas_separate_packed_phases_into_sequences_and_spaces_do_not(read, text):
    assert np.allclose(read(text, q=4, subcarriers=2).chips, PAIR)
    assert read(text, q=4, subcarriers=1).shape == (2, 1, 4)
    assert np.allclose(read("0002 0020", q=4).chips, np.reshape(PAIR, (1, 1, 8)))
