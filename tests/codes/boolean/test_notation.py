"""Boolean functions, written as papers write them."""

import numpy as np
import pytest

from simulator import InputError, load_codes
from simulator.codes import construct, sequence
from simulator.codes.boolean.parsing import parse_function
from simulator.codes.constructions.recovery import graph_of
from simulator.experiment.plan import load
from tests.codes.support import build
from tests.support import config, link_of

FROM_ONE = "2(x_4x_2+x_2x_3+x_3x_1)+3x_1+2x_2+x_4"
FIRST_ROW = 1j ** np.array([*map(int, "0321010110101230")])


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
