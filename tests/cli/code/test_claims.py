"""``code verify`` with a claimed zone of each kind, and its JSON."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from simulator import InputError
from simulator.cli.main import app
from tests.codes.published import C_BY_H, CROSS_Z4, H_BY_C, signs


@pytest.fixture
def verify(tmp_path):
    def run(chips, *options):
        np.save(tmp_path / "a.npy", np.asarray(chips, dtype=complex))
        arguments = ["code", "verify", str(tmp_path / "a.npy"), *options]
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    return run


@pytest.mark.parametrize(
    ("chips", "kind", "width", "fault"),
    [
        (H_BY_C, "", 4, "code 0 correlates with itself at shift 4, with magnitude 8"),
        (H_BY_C, "periodic:", 4, "with itself at cyclic shift 4, with magnitude 16"),
        (C_BY_H, "Type-II=", 7, "code 0 correlates with itself at shift 1, with magnitude 8"),
        (H_BY_C, "Z_symmetric:", 3, "code 0 correlates with itself at shift 4"),
        (H_BY_C[[0, 2, 2]], "type2:", 0, "code 1 correlates with code 2 at shift 0"),
        (CROSS_Z4, "cross:", 3, "R(a, a) + R(b, b) of the pair is not zero at shift 4"),
        ([signs("+++-", "+-++")], "cross:", 1, "R(a, b) + R(b, a) of the pair is not zero at"),
    ],
)
def test_a_claim_holds_up_to_the_measured_zone(chips, kind, width, fault, verify):
    held = verify(chips, "--zone", f"{kind}{width}")
    assert (held.exit_code, held.stderr.endswith(f"of {width} holds.\n")) == (0, True)
    failed = verify(chips, "--json", "--zone", f"{kind}{width + 1}", "--zone", "0")
    assert (failed.exit_code, json.loads(failed.stdout)["K"]) == (1, len(chips))
    assert fault in failed.stderr


@pytest.mark.parametrize(
    ("claim", "message"),
    [("-1", "whole number"), ("periodic", "no width"), ("perodic:4", "did you mean 'periodic'")],
)
def test_a_claim_that_cannot_be_read_exits_2(claim, message, verify):
    result = verify(H_BY_C, "--zone", claim)
    assert (result.exit_code, message in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("chips", "claim", "message"),
    [
        (H_BY_C, "9", "a zone cannot exceed the length, 8, but --zone is 9"),
        (H_BY_C, "symmetric:8", "the length less one, 7"),
        (H_BY_C, "cross:1", "one code of two rows"),
        (CROSS_Z4, "cross:5", "half the length, 4"),
    ],
)
def test_a_claim_without_meaning_is_refused(chips, claim, message, verify):
    with pytest.raises(InputError, match=message):
        verify(chips, "--zone", claim)


def test_the_keys_of_the_json_and_their_order(verify):
    found = json.loads(verify(C_BY_H, "--json").stdout)
    assert " ".join(found) == (
        "K M L Z optimal guard column_pmepr row_pmepr peak_sidelobe first_sidelobe "
        "Z_periodic Z_type2 Z_symmetric Z_cross welch_bound welch_ratio groups zone_ends"
    )
    assert (found["Z_type2"], found["Z_cross"], found["groups"]) == (7, None, [[0, 1], [2, 3]])
