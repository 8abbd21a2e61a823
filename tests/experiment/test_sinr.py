import math

import pytest

from simulator.engines.tally import Tally
from simulator.experiment.summary import sinr_db


def test_each_users_error_in_its_gain_counts_against_its_own_signal():
    tally = Tally(frames=10, signal=(10.0, 40.0), mismatch=(5.0, 4.0))
    noise, mismatch = (0.1 / 1 + 0.1 / 4) / 2, (0.5 + 0.1) / 2
    assert sinr_db(tally, 0.2, 0.1) == pytest.approx(-10 * math.log10(0.2 + mismatch + noise))


@pytest.mark.parametrize("signal", [1.0, 1 - 2e-16])
def test_equal_signal_and_noise_give_a_zero_without_a_sign(signal):
    assert str(sinr_db(Tally(frames=1, signal=(signal,)), 0.0, 1.0)) == "0.0"


def test_an_output_without_signal_has_no_level():
    assert sinr_db(Tally(frames=1, signal=(0.0, 1.0)), 0.0, 1.0) is None
