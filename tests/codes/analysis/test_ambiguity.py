"""The ambiguity function, against its definition summed term by term."""

import cmath

import numpy as np
import pytest

from simulator import InputError, ambiguity
from simulator.codes.analysis import correlation


@pytest.mark.parametrize("shape", [(1, 1), (3, 1), (1, 2), (2, 7), (3, 12)])
def test_it_equals_the_direct_sums(shape, monkeypatch):
    monkeypatch.setattr(correlation, "_BLOCK_VALUES", 30)
    a, b = np.random.default_rng(0).normal(size=(2, *shape, 2)) @ [1, 1j]
    doppler, length = [0, 0.013, -0.31, 0.5, 7.2], shape[1]
    for other, found in ((b, ambiguity(a, b, doppler=doppler)), (a, ambiguity(a, doppler=doppler))):
        direct = np.zeros((len(doppler), 2 * length - 1), dtype=complex)
        for k, m, n, i in np.ndindex(len(doppler), *shape, length):
            turn = cmath.exp(2j * cmath.pi * doppler[k] * n)
            direct[k, n - i + length - 1] += a[m, n] * turn * other[m, i].conjugate()
        np.testing.assert_allclose(found, direct, atol=1e-11)


def test_a_rising_chirp_that_is_raised_in_frequency_peaks_early():
    chirp = np.exp(1j * np.pi * np.arange(32)[None] ** 2 / 32)
    [values] = np.abs(ambiguity(chirp, doppler=3 / 32))
    assert (values.argmax() - 31, values.max()) == (-3, pytest.approx(29))


@pytest.mark.parametrize(
    ("a", "b", "doppler", "message"),
    [
        ([1, 1], None, 0, r"axes \[subcarrier, chip\]"),
        ([[1, 1]], [[1, 1, 1]], 0, "same subcarriers and length"),
        ([[1, np.nan]], None, 0, "must be finite"),
        *(([[1]], None, x, "cycles per chip") for x in (np.inf, 1j, "1", None, [[0]], [0, [1]])),
        (np.ones((1, 4096)), None, np.zeros(2049), "at most 2048 at a time"),
        (np.ones((1024, 64)), None, np.zeros(2049), "at most 2048 at a time"),
    ],
)
def test_bad_input_is_refused(a, b, doppler, message):
    with pytest.raises(InputError, match=message):
        ambiguity(a, b, doppler=doppler)
