"""The notations for a shift register's polynomial."""

import numpy as np
import pytest

from simulator import InputError, build_family, load_codes
from simulator.codes.constructions.polynomials import parse_polynomial
from simulator.experiment.plan import load
from tests.codes.support import build
from tests.support import link_of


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
