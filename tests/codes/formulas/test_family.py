"""Typed formulas, against published sets and against Python's own integers."""

import ast
import operator
import pickle
import re
from itertools import product

import numpy as np
import pytest

import simulator
from simulator import build_family, load_codes
from simulator.errors import InputError
from tests.codes.support import build

SIZE = {"q": 12, "size": 5, "subcarriers": 3, "length": 8}


def phases(text, **changed):
    codes = build_family("formula", formula=text, **SIZE | changed)
    return np.rint(np.angle(codes.chips) * codes.q / (2 * np.pi)).astype(int) % codes.q


def table(function, q=12, shape=(5, 3, 8)):
    return np.reshape([function(*at) % q for at in product(*map(range, shape))], shape)


def test_two_dft_matrices_give_an_optimal_set(direct_zone):
    codes = build_family("formula", q=12, size=6, subcarriers=4, length=6, formula="3*r*n + 2*k*n")
    assert (codes.shape, codes.q, direct_zone(codes.chips)) == ((6, 4, 6), 12, 4)


def test_a_quasi_complementary_set(direct_sidelobes):
    text = "(k//5 + 1)*r*n + (k%5)*n"
    codes = build_family("formula", q=5, size=20, subcarriers=5, length=5, formula=text)
    assert direct_sidelobes(codes.chips).max() == pytest.approx(5)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("7", lambda k, r, n: 7),
        ("2x_0x_{1} \N{MINUS SIGN} 3kn", lambda k, r, n: 2 * (n % 4 == 3) - 3 * k * n),
        ("F(k, r, n) = q/2 (k2 + r1) + KML mod q", lambda k, r, n: 6 * (k // 4 + r // 2) + 120),
        (r"$\frac{q}{4} n^{2} \cdot r \pmod{12}$.", lambda k, r, n: 3 * n * n * r),
        ("n(n + 1)/2", lambda k, r, n: sum(range(n + 1))),
        ("-n^2 + 2**k^2", lambda k, r, n: -(n**2) + 2 ** (k**2)),
        ("-n//3*k % -5", lambda k, r, n: -n // 3 * k % -5),
        ("(n + 2^62)*(k + 2^62)//7", lambda k, r, n: (n + 2**62) * (k + 2**62) // 7),
        ("(n + 2)^(10^30 + k) % 11", lambda k, r, n: pow(n + 2, 10**30 + k, 11)),
        ("3^(5000 + n) // 10^20", lambda k, r, n: 3 ** (5000 + n) // 10**20),
        ("5^(2^(70 + n)) + n^0", lambda k, r, n: pow(5, 2 ** (70 + n), 12) + 1),
        ("+".join(["n"] * 2001), lambda k, r, n: 2001 * n),
    ],
    ids=range(12),
)
def test_what_authors_type(text, meant):
    np.testing.assert_array_equal(phases(text), table(meant))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n // (k - 3)", "divides by zero at character 3; .* k = 3"),
        ("n % 0", "divides by zero at character 3"),
        ("2^(1 - r)", "negative exponent at character 2; .* r = 2"),
        ("n + sin(k)", "unknown name 'sin' at character 5"),
        ("__import__('os')", "'_' at character 1"),
        ("k + x3", "x3 at character 5; .* x0 to x2"),
        ("n/2", "remainder at character 2; .* n = 1"),
        ("9^9^9^9", "more than 512 bits at character 4"),
        ("n % 2k", "no sign after % at character 6"),
        ("q/2M", "no sign after /"),
        ("k[0]", "write a digit like k0"),
        ("k & n", "'&' at character 3"),
        ("1.5n", "'.' at character 2"),
        ("n 2", "'2' at character 3"),
        ("(n + 1]", "']' at character 7"),
        ("n +", "ends at character 4"),
        ("n mod 5", "modulo 5"),
        ("(" * 999 + "n", "32 levels"),
        ("2^" * 999 + "n", "32 levels"),
        ("n" + "//1" * 999, "nests more than 128"),
        ("9" * 5000, "5000 digits"),
        ("n" * 10_001, "the limit is 10,000"),
        (7, "must be text"),
    ],
    ids=range(23),
)
def test_a_refusal_says_where(text, message):
    with pytest.raises(InputError, match=message) as caught:
        phases(text)
    assert caught.value.key == "formula"


def random_text(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        names = ["k", "r", "n", "k1", "r0", "x0", "x1", "(n+1)", "(k+2)", "q", "2", "3", "7"]
        return str(rng.choice([*names, str(2**31 - 1), str(2**62 + 1), str(10**25)]))
    sign = rng.choice(["+", "-", "*", "*", "//", "%", "^"])
    text = f"{'-' * (rng.random() < 0.15)}{random_text(rng, depth - 1)}{sign}"
    text += random_text(rng, rng.integers(depth))
    return f"({text})" if rng.random() < 0.6 else text


def python_value(node, names):
    """Python's parser and integers. A power too long to write down is an ``OverflowError``."""
    if isinstance(node, ast.Name | ast.Constant):
        return names[node.id] if isinstance(node, ast.Name) else node.value
    if isinstance(node, ast.UnaryOp):
        return -python_value(node.operand, names)
    a, b = python_value(node.left, names), python_value(node.right, names)
    if isinstance(node.op, ast.Pow) and b < 0:
        raise ZeroDivisionError
    if isinstance(node.op, ast.Pow) and abs(a) > 1 and a.bit_length() * b > 20_000:
        raise OverflowError
    name = type(node.op).__name__.lower()
    return getattr(operator, {"mult": "mul"}.get(name, name))(a, b)


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(("q", "radix"), [(2, 2), (12, 3), (65_521, 2)])
def test_random_formulas_agree_with_python_or_are_refused(q, radix):
    rng, agreed = np.random.default_rng(q), 0
    for _ in range(150):
        text = random_text(rng, 4)
        tree = ast.parse(text.replace("^", "**"), mode="eval").body

        def meant(k, r, n, tree=tree):
            digits = {"k1": k // radix, "r0": r, "x0": n, "x1": n // radix}
            names = {name: value % radix for name, value in digits.items()}
            return python_value(tree, names | {"k": k, "r": r, "n": n, "q": q})

        try:
            found = phases(text, q=q, radix=radix, size=4, subcarriers=2, length=5)
        except InputError as error:
            found = str(error)
        try:
            expected = table(meant, q, (4, 2, 5))
        except ZeroDivisionError:
            assert isinstance(found, str), text
        except OverflowError:
            continue
        else:
            assert "512 bits" in found if isinstance(found, str) else (found == expected).all(), (
                text
            )
            agreed += not isinstance(found, str)
    assert agreed > 50


def test_random_characters_give_a_set_or_a_clean_refusal():
    rng, built = np.random.default_rng(0), 0
    pieces = [*"krnxqL0129+-*/%^()[]{}_ .=\\\u00b2\u0663", "//", r"\frac", "mod"]
    for _ in range(1500):
        try:
            built += phases("".join(rng.choice(pieces, rng.integers(6)))).shape == (5, 3, 8)
        except InputError as error:
            assert error.key == "formula"
    assert built > 30


def test_a_huge_set_is_lazy_and_picklable():
    sizes = {"q": 4, "size": 2**40, "subcarriers": 2, "length": 64}
    sent = pickle.dumps(build_family("formula", formula="k^2 n//(k - 2^39) + k39", **sizes))
    codes, k = pickle.loads(sent), 2**40 - 3
    expected = [1j ** ((k**2 * n // (k - 2**39) + 1) % 4) for n in range(64)]
    assert (len(sent) < 2000, codes.take([k])[0, 1].tolist()) == (True, expected)
    with pytest.raises(InputError, match=f"k = {2**39}"):
        codes.take([2**39])


def test_the_command_line(tmp_path):
    line = "--formula 'x0x1 + k x0 + r x1' --radix 3 --q 3 --size 3 --subcarriers 3 --length 9"
    assert "Z = 9, q = 3, optimal" in build(line, tmp_path / "a.npy").stdout
    expected = table(lambda k, r, n: n * (n // 3 + k) + r * (n // 3), 3, (3, 3, 9))
    chips = load_codes(tmp_path / "a.npy").chips
    np.testing.assert_allclose(chips, np.exp(2j * np.pi * expected / 3))


def test_an_experiment_has_no_interference_inside_the_zone(tmp_path):
    (tmp_path / "a.yaml").write_text(
        "users: 6\nengine: analytic\nlink: {ebn0_db: 4, symbol_period: 9}\n"
        "channel: {delay: {spread: 3}}\n"
        "codes:\n- {family: formula, q: 12, size: 6, subcarriers: 4, length: 6, formula: 3rn + 2kn}"
    )
    [row] = simulator.run(tmp_path / "a.yaml").rows
    assert row["ber"] == pytest.approx(0.0125, rel=1e-3)  # Q(sqrt(2 Eb/N0)).


@pytest.mark.parametrize(
    ("text", "q", "shape", "notice"),
    [
        ("3*r*n + 2*k*n", 12, (6, 4, 6), "divide the length of 6.* delay of 2. .* of 9 keeps"),
        ("n//3", 2, (1, 1, 5), None),  # +++-- correlates at a shift of 1, so Z = 1.
        ("n//2 + r*n", 2, (1, 2, 3), "divide the length of 3.* delay of 1. .* of 4 keeps"),
        # The rows ++++ and +-+- cancel at odd shifts.
        ("r*n", 2, (1, 2, 4), None),
        # The rows ++-+ and +--- have sums of -1 + 1, 0 + 0 and 1 - 1: a Golay pair.
        ("x1*(1 - x0)*(1 - r) + r*((n + 3)//4)", 2, (1, 2, 4), None),
        # The rows +++-- and +-+-- have the sums 0, 0, -2 and -2 at shifts of 1 to 4.
        ("n//3 + r*(2^n//2 % 2)", 2, (1, 2, 5), "a sidelobe at a shift of 4.* delay of 1. "),
        ("2*r*n + k*n", 4, (4, 2, 4), None),  # Z = 2 divides L.
    ],
)
def test_a_zone_that_needs_a_guard_gets_a_notice(text, q, shape, notice):
    size = dict(zip(("size", "subcarriers", "length"), shape, strict=True))
    notices = build_family("formula", formula=text, q=q, **size).notices
    assert re.search(notice, notices[0]) if notice else not notices


def test_a_heading_and_a_modulus_are_read_as_in_a_function():
    assert np.array_equal(phases(r"F_k(n) \triangleq k n \text{ mod } 12"), phases("k*n"))
    with pytest.raises(InputError, match="'mod' at character 3; write % for a remainder"):
        phases("k mod 2 + n")
