"""Tables of codes, however they were typed or saved."""

import numpy as np
import pytest

from simulator import InputError, load_codes

PHASES = "# q=4\n0,1,3\n2,0,1\n\n3,3,0\n1,2,2\n"
QUARTERS = np.array([1, 1j, -1, -1j])[[[[0, 1, 3], [2, 0, 1]], [[3, 3, 0], [1, 2, 2]]]]
SIGNS = [[[1, 1, -1], [1, -1, 1]], [[-1, 1, 1], [-1, -1, -1]]]


@pytest.fixture
def read(tmp_path):
    def chips(text, encoding="utf-8", **options):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return load_codes(tmp_path / "a.csv", **options).chips

    return chips


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end(encoding, ending, read):
    text = f"Codes de l'été\n{PHASES}".replace("\n", ending)
    np.testing.assert_array_equal(read(text, encoding), QUARTERS)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        *((PHASES.replace(",", gap), {}) for gap in (";", "\t", " ", ", ", "  ", "")),
        (PHASES.replace("\n", ",,\n") + ",,,,\n\n", {}),
        (PHASES.replace(",", ";").replace("\n", ";;\n"), {}),
        (PHASES.replace("\n", "\n\n"), {"subcarriers": 2}),
        (PHASES.replace("\n\n", "\n"), {"subcarriers": 2}),
        (PHASES.replace("# q=4", "Table I"), {"q": 4}),
        (PHASES.replace("# q=4", "% Q = 4"), {}),
        ('q=4\n"0","1","3"\n"2","0","1"\n"","",""\n"3","3","0"\n"1","2","2"', {}),
        ("q: 4\nC0\n0.0 1.0 3.0\n2.0 0.0 1.0\nC1\n3e0 3e0 0e0\n1 2 2 # last", {}),
        ("1,1i,-1i\n-1,1+0i,0+1j\n\n-i,-j,1\ni,-1,-1\n", {}),
    ],
)
def test_any_layout_of_phases(text, options, read):
    np.testing.assert_array_equal(read(text, **options), QUARTERS)


@pytest.mark.parametrize(
    "text",
    [
        "++-\n+-+\n\n-++\n---\n",
        "+ + \N{MINUS SIGN}\n+ \N{EN DASH} +\n\n- + +\n- - -\n",
        "My codes\n1 1 -1\n1 -1 1\n\n-1 +1 +1\n-1 -1 \N{MINUS SIGN}1\n",
        "1,0;1,0;-1,0\n1,0;-1,0;1,0\n;;\n-1,0;1,0;1,0\n-1,0;-1,0;-1,0\n",
        "# q=2\n001\n010\n\n100\n111\n",
    ],
)
def test_any_layout_of_signs(text, read):
    np.testing.assert_array_equal(read(text), SIGNS)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PHASES.replace("2,0,1", "2,0"), {}, "line 3 has 2 chips, but others have 3"),
        (PHASES.replace("2,0,1", "2,,1"), {}, "line 3, column 2 is empty"),
        (PHASES.replace("2,0,1", "2,nan,1"), {}, "line 3, column 2 is 'nan'"),
        (PHASES.replace("2,0,1", "2,4,1"), {}, "line 3, column 2 is '4'; .* 0 to 3"),
        (PHASES.replace("2,0,1", "2,0.5,1"), {}, "line 3, column 2 is '0.5'"),
        (PHASES.replace("2,0,1", "see below"), {}, "line 3: found 'see below'"),
        (PHASES.replace("# q=4\n", ""), {}, "q of these phases is not clear.*--q 4"),
        (PHASES.replace("\n\n", "\n"), {}, "rows make a code is not clear.*--subcarriers M"),
        (PHASES + "\n0,0,0\n", {}, "lines 8 to 8 has 1 rows, but others have 2"),
        (PHASES, {"q": 8}, "line 1 has q=4, but the option q is 8"),
        (PHASES, {"subcarriers": 4}, "has 2 rows, but subcarriers is 4"),
        (PHASES.replace("# q=4", "# q=4\n0,#REF!,x"), {}, "line 2: .* title or a damaged row"),
        ("0,1\n1,1\n\n1,0\n0,0\n", {}, "q of these phases is not clear"),
        ("++-\n+-2\n\n+++\n---\n", {}, "line 2"),
        ("1,-1\n1,0\n\n1,-1\n-1,-1\n", {"q": 2}, "line 2, column 2 is '0'"),
        ("1i,1i\n\n0i,0i\n", {}, "code 1 is all zero"),
        ("# q=4\n", {}, "no rows of chips"),
    ],
)
def test_a_doubt_is_refused_with_the_place_and_the_option(text, options, message, read):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_every_fault_is_reported_at_once(read):
    with pytest.raises(InputError, match=r"(?s)2 problems.*line 2, column 3.*line 6 has 4 chips"):
        read(PHASES.replace("0,1,3", "0,1,7").replace("1,2,2", "1,2,2,2"))


def test_a_file_past_the_limits_is_refused(read):
    with pytest.raises(InputError, match="past the limit of 262144 lines"):
        read("+\n" * 300_000)
