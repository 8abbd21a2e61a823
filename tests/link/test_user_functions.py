"""What a user's own function returns is checked, and the message names the function."""

import numpy as np
import pytest

import simulator
from simulator import Detection
from tests.support import PAPER, row

VERDICTS = {
    "NaN or infinity": lambda seen: Detection(seen.outputs * np.nan, seen.noise_gain),
    "shape": lambda seen: Detection(seen.outputs[0], seen.noise_gain),
    "for variances": lambda seen: Detection(seen.outputs, np.ones(5)),
    "negative variances": lambda seen: Detection(seen.outputs, -seen.noise_gain),
    "for weights": lambda seen: Detection(seen.outputs, seen.noise_gain, seen.outputs),
    "return simulator.Detection": lambda seen: seen.outputs,
    "return numbers": lambda seen: Detection(None, None),
}
GAINS = {
    "NaN or infinity": lambda shape: np.full(shape, np.inf),
    "shape": lambda shape: np.ones(7),
    "return numbers": lambda shape: None,
}


@pytest.mark.parametrize("fault", VERDICTS)
def test_a_bad_detection_is_refused(fault):
    def my_receiver(seen):
        return VERDICTS[fault](seen)

    with pytest.raises(simulator.InputError, match=f"'my_receiver'.*{fault}"):
        row(PAPER, 1e3, receiver__type=my_receiver)


@pytest.mark.parametrize("fault", GAINS)
@pytest.mark.parametrize("engine", ["fast", "waveform", "analytic"])
def test_bad_gains_are_refused(fault, engine):
    def my_fading(rng, shape, fading):
        return GAINS[fault](shape)

    with pytest.raises(simulator.InputError, match=f"'my_fading'.*{fault}"):
        row(PAPER, 1e3, engine=engine, channel__fading={"model": my_fading})


def test_a_receiver_that_writes_into_its_input_changes_no_measure():
    def careless(seen):
        verdict = Detection(seen.outputs / seen.gains, seen.noise_gain.copy())
        seen.coupling[...] = 1
        seen.noise_gain[...] = 9
        return verdict

    assert row(PAPER, 1e3, receiver__type=careless)["sinr_db"] == pytest.approx(8)


@pytest.mark.parametrize("chips", [np.full((8, 2, 4), np.nan), np.ones(5), None])
def test_bad_chips_are_refused(chips):
    def my_family():
        return chips

    with pytest.raises(simulator.InputError, match="'my_family' returned no code set"):
        row({"family": my_family}, 1e3)
