"""Periodic ZCZ sequences, against sums written out from the definition."""

import numpy as np
import pytest
from typer.testing import CliRunner

from simulator import InputError, build_family
from simulator.cli.main import app


def periodic_sums(rows):
    """``[code, code, shift]``"""
    shifts = range(rows.shape[1])
    return np.stack([rows @ np.roll(rows, s, axis=1).conj().T for s in shifts], axis=-1)


@pytest.mark.parametrize(
    ("length", "zone"), [(128, 16), (15, 5), (18, 6), (12, 3), (7, 7), (6, 6), (4, 1), (1, 1)]
)
def test_only_a_codes_own_sums_at_multiples_of_the_zone_remain(length, zone):
    codes = build_family("zcz", length=length, zone=zone)
    assert codes.shape == (length // zone, 1, length)
    expected = np.eye(length // zone)[:, :, None] * (np.arange(length) % zone == 0) * length
    np.testing.assert_allclose(abs(periodic_sums(codes.chips[:, 0])), expected, atol=1e-10)
    np.testing.assert_allclose(codes.chips**codes.q, 1, atol=1e-10)


@pytest.mark.parametrize(("zone", "fix"), [(5, "30 or 35"), (64, "at most 32"), (0, "1 or more")])
def test_a_zone_must_divide_the_length(zone, fix):
    with pytest.raises(InputError, match=fix):
        build_family("zcz", length=32, zone=zone)


def test_the_command_builds_it(tmp_path):
    words = ["code", "build", "--family", "zcz", "--length", "24", "--zone", "6"]
    result = CliRunner().invoke(app, [*words, "--out", str(tmp_path / "zcz.npy")])
    assert "K = 4, M = 1, L = 24" in result.output
    assert "the periodic zone is 6" in result.output
    sums = periodic_sums(np.load(tmp_path / "zcz.npy")[:, 0])
    assert abs(sums[:, :, 1:6]).max() < 1e-10
