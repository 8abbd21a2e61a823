"""Functions and polynomials as papers write them, and Walsh codes of other orders."""

import shlex
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from simulator import CodeSet, InputError, build_family, load_codes
from simulator.cli.main import app
from simulator.codes import construct, families, sequence
from simulator.codes.boolean.parsing import parse_function
from simulator.codes.constructions.polynomials import parse_polynomial
from simulator.codes.constructions.recovery import graph_of
from simulator.experiment.plan import load
from tests.support import AWGN_8_DB, assert_rate, config, link_of, row

FROM_ONE = "2(x_4x_2+x_2x_3+x_3x_1)+3x_1+2x_2+x_4"
FIRST_ROW = 1j ** np.array([*map(int, "0321010110101230")])


def build(line, out):
    return CliRunner().invoke(app, ["code", "build", *shlex.split(line), "--out", str(out)])


@pytest.mark.parametrize("family", ["zccs", "ccc"])
@pytest.mark.parametrize(
    ("heading", "first"),
    [("", 1), ("f(x_1,...,x_4) =", None), (r"g_1(x_{1}, x_2, \ldots, x_m) :=", None)],
)
def test_variables_may_count_from_one(family, heading, first):
    keys = {"q": 4, "function": heading + FROM_ONE, "first_variable": first}
    codes = link_of({"family": family} | keys, users=2).signatures.codes
    np.testing.assert_allclose(codes.chips[0, 0], FIRST_ROW, atol=1e-12)
    np.testing.assert_allclose(sequence(**keys), FIRST_ROW, atol=1e-12)
    assert not codes.notices


def test_a_function_without_x0_keeps_its_length_and_gets_a_notice(tmp_path):
    keys = {"family": "zccs", "q": 4, "function": FROM_ONE, "low_pmepr": True}
    assert any("--first-variable 1" in each for each in load(config(keys, users=2)).notices)
    for flag, noticed in [("", True), ("--first-variable 0", False)]:
        done = build(f"--q 4 --function {FROM_ONE} {flag} --overwrite", tmp_path / "a.npy")
        assert ("L = 32" in done.stdout, "no x0" in done.stderr) == (True, noticed)
    with pytest.raises(InputError, match=r"too short.*--first-variable 1"):
        construct(FROM_ONE, 4, length=16)


@pytest.mark.parametrize(
    ("text", "variables", "notices"),
    [
        ("f(x_1,...,x_4) = x1x2", 4, 0),
        ("f(x_1,...,x_4) = x0x1", 2, 1),
        ("f(x_0,...,x_2) = x1x2", 3, 0),
        ("f(x_0,...,x_4) = x1x2", 3, 1),
        ("x1x2 + 0x0", 3, 0),
        ("f(x1,...,x40) = x40", 40, 0),
    ],
)
def test_what_a_heading_says_of_the_variables(text, variables, notices):
    found = parse_function(text, 2)
    assert (found.variables, len(found.notices)) == (variables, notices)


@pytest.mark.parametrize("suffix", ["json", "csv", "mat"])
def test_a_set_counted_from_one_reads_back(tmp_path, suffix):
    out = tmp_path / f"set.{suffix}"
    build(f"--q 4 --function {FROM_ONE} --first-variable 1 --deleted x4", out)
    codes = load_codes(out)
    np.testing.assert_allclose(sequence(codes.function, 4), FIRST_ROW, atol=1e-12)
    assert graph_of(codes)[1].deleted == (3,)


def test_named_vertices_count_as_the_function_does():
    made = construct("x1x2 + x2x3 + x1x3 + x4", 2, first_variable=1, deleted=[2], isolated=[4])
    same = construct("x0x1 + x1x2 + x0x2 + x3", 2, deleted=[1], isolated=[3])
    np.testing.assert_array_equal(made.code_set().chips, same.code_set().chips)
    assert sequence("x1x2", 2, first_variable=1, fixed={2: 1}).tolist() == [0, 0, 1, -1]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("2(x1x2 + x2x3 + x1x3)", {"subcarriers": 2}, "x1, x2 and x3 form a cycle"),
        ("2x2x3", {"subcarriers": 2}, "x1 has no edge"),
        ("2x2x3 + 2x3x4 + 2x2x4", {"subcarriers": 4}, "with x2 deleted, x1 has no edge"),
        ("2x1x2x3", {}, "x1x2x3 has degree 3"),
        ("2(x1x2 + x2x3)", {"path_vertices": [1, 3]}, "x1x3 has weight 0"),
        ("2x1x2", {"deleted": [0]}, "there is no x0; use 1 to 2"),
        ("2x0x1", {}, "has an x0"),
        (r"2x1x2 \pmod 8", {}, "modulo 8, but q is 4"),
        (r"2x1x2 \oplus x1", {}, "adds modulo 2"),
        ("2[x1x2)", {}, "']' is needed"),
        ("2x1x2 + x2...", {}, "'.' at character 11"),
    ],
)
def test_refusals_count_as_the_function_does(text, options, message):
    with pytest.raises(InputError, match=message):
        construct(text, 4, first_variable=1, **options)


@pytest.mark.parametrize(
    "text",
    [
        "$2x_0x_1 + 2x_1x_2 + x_2$",
        "2x0x1 + 2x1x2 + x2.",
        "$$f = 2x_0x_1 + 2x_1x_2 + x_2,$$",
        r"\(f(\mathbf{x}) = \tfrac q2 \bigl[x_0\,x_1 + x_1 \times x_2\bigr] + {x_2}\).",
        r"\[ 2\left\{x_0x_1+x_1x_2\right\}+x_2 \pmod{4}. \]",
        r"\begin{align} f &= 2\left(x_0x_1 \right. \nonumber \\ &\quad \left. + x_1x_2\right)"
        r"+ x_2 \label{eq:f} \end{align}",
        r"2x0x1 + 2x1x2 + x2 \ (\text{mod } q);",
    ],
)
def test_a_function_may_be_pasted_from_latex(text):
    assert parse_function(text, 4).terms == (((0, 1), 2), ((1, 2), 2), ((2,), 1))


@pytest.mark.parametrize(
    "written",
    [
        *["[5 2 0]", "[5, 2]", "D^5+D^2+1", "z^5+z^2+1", "$g(X) = 1 + X^{2} + X^{5}$.", "x⁵+x²+1"],
        *["45", "0o45", "45 (octal)", "(45)_8", "100101", "[1 0 0 1 0 1]"],
        *[[5, 2, 0], ["5 2 0"], np.array([0, 2, 5]), 45, 0o45],
    ],
)
def test_every_notation_gives_the_recurrence_of_the_polynomial(written):
    bits = [1, 0, 0, 0, 0]
    while len(bits) < 31:
        bits.append(bits[-3] ^ bits[-5])
    keys = {"subcarriers": 1, "length": 31, "polynomial": written}
    for codes in build_family("gold", **keys), link_of({"family": "gold"} | keys).signatures.codes:
        assert (codes.take([31])[0, 0].real < 0).tolist() == bits


@pytest.mark.parametrize(("first", "second"), [("[5 2 0]", "[5,4,2,1,0]"), ("45", "67")])
def test_polynomials_in_yaml_and_on_the_command_line(tmp_path, first, second):
    sums = {"polynomial": "x^5+x^2+1", "second_polynomial": "x^5+x^4+x^2+x+1"}
    expected = build_family("gold", subcarriers=1, length=31, **sums).chips
    keys = f"subcarriers: 1, length: 31, polynomial: {first}, second_polynomial: {second}"
    (tmp_path / "a.yaml").write_text(f"codes: [{{family: gold, {keys}}}]")
    [point] = load(tmp_path / "a.yaml").points
    np.testing.assert_array_equal(point.job.link.signatures.codes.chips, expected)
    settings = f"--set 'polynomial={first}' --set 'second_polynomial={second}'"
    build(f"--family gold --subcarriers 1 --length 31 {settings}", tmp_path / "a.npy")
    np.testing.assert_array_equal(load_codes(tmp_path / "a.npy").chips, expected)


def test_the_size_tells_octal_digits_from_an_octal_literal():
    assert [parse_polynomial(67, "p", degree) for degree in (5, 6)] == [0o67, 0o103]


@pytest.mark.parametrize("written", ["x^5+D^2+1", [5, 5, 0], "49", "z^-5+z^-2+1", [], True, 61.5])
def test_what_is_no_polynomial_is_refused(written):
    with pytest.raises(InputError, match="write a polynomial"):
        parse_polynomial(written, "polynomial")


def test_the_reciprocals_of_the_gps_polynomials_give_its_first_chips():
    first_ten = {5: 0o1440, 6: 0o1620, 7: 0o1710, 8: 0o1744, 17: 0o1133, 18: 0o1455, 139: 0o1131}
    pair = {"polynomial": [10, 7, 0], "second_polynomial": [10, 8, 7, 4, 2, 1, 0]}
    gold = build_family("gold", subcarriers=1, length=1023, **pair)
    bits = gold.take([182 - delay for delay in first_ten])[:, 0, 77:87].real < 0
    assert (bits @ 2 ** np.arange(9, -1, -1)).tolist() == [*first_ten.values()]


@pytest.mark.parametrize("size", [(1, 12), (3, 4), (4, 5), (2, 12), (4, 7), (6, 6), (12, 12)])
def test_walsh_codes_of_other_orders_are_binary_and_orthogonal(size):
    order = size[0] * size[1]
    rows = build_family("walsh", subcarriers=size[0], length=size[1]).chips.reshape(order, order)
    assert set(rows.ravel()) == {1, -1}
    assert set(rows[0]) == set(rows[:, 0]) == {1}
    np.testing.assert_array_equal(rows @ rows.T, order * np.eye(order))


def test_twelve_synchronous_walsh_users_do_not_interfere():
    found = row({"family": "walsh", "subcarriers": 3, "length": 4}, 5e5, users=12)
    assert_rate(found, AWGN_8_DB)


def test_a_file_gets_its_options_and_its_notices_outlast_the_row_offsets(tmp_path, monkeypatch):
    chips, asked = build_family("ccc", subcarriers=4, length=16).chips, []

    def doubted(path, **options):
        asked.append((options["columns"], options["hex"]))
        return replace(CodeSet.from_chips(chips), notices=("It looks transposed.",))

    monkeypatch.setattr(families, "load_codes", doubted)
    for flag in ("--columns", "--hex"):
        line = f"--family file --set path=a.txt --low-pmepr --users 2 --overwrite {flag}"
        assert "It looks transposed." in build(line, tmp_path / "b.npy").stderr
    assert asked == [(True, False), (False, True)]
