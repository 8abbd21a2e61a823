"""The sampled signal for all paths and fingers at once, against closed forms and plain loops."""

import numpy as np
import pytest

from simulator.engines.waveform.signal import antenna_signal
from simulator.link.waveforms.prefixed import PrefixedOfdm
from simulator.link.waveforms.rectangular import Ideal, Ofdm
from simulator.link.waveforms.shaped import RootRaisedCosine
from simulator.phy.medium import PathByPath, Paths
from simulator.phy.rectangular_medium import Carriers, RectangularChips
from simulator.phy.shaped_medium import ShapedChips
from simulator.phy.spreading import despread_stream, spread_stream

ROOM = (2, 3, 20)  # Signals, subcarriers and chips.
ARRIVALS = np.array([[0.0, 1.3], [2.3, 4.85]])
FINGERS = np.array([[1.3, 0.0, 2.6], [4.85, 2.3, 3.0]])
MEDIA = {
    Ideal(): lambda: RectangularChips(None, ARRIVALS, FINGERS, ROOM, 0),
    Ofdm(): lambda: RectangularChips(Carriers(3, 3), ARRIVALS, FINGERS, ROOM, 0),
    PrefixedOfdm(0.25): lambda: RectangularChips(
        Carriers(3, 3, 1.25), ARRIVALS, FINGERS, ROOM, 0, 0.2
    ),
    RootRaisedCosine(0.7): lambda: ShapedChips(0.7, ROOM, 0, period=3),
}


def normal(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]


PATHS = Paths(normal(0, 2, 1, 3, 9), np.array([0, 1]), ARRIVALS, normal(1, 2, 2, 3))


@pytest.mark.parametrize("one_by_one", [False, True])
@pytest.mark.parametrize("symbols", [1, 3], ids=["still weights", "weights for each symbol"])
@pytest.mark.parametrize("waveform", MEDIA, ids=repr)
def test_the_rake_puts_out_the_sum_of_the_chips_couplings(waveform, symbols, one_by_one):
    medium = MEDIA[waveform]()
    if one_by_one:
        medium = PathByPath(medium, ROOM)
    medium.send_paths(PATHS)
    medium.add_noise(None, 0)
    codes = normal(2, 2, 3, 5)
    weights = normal(3, 2, 3, 3, symbols)
    found = medium.rake(FINGERS, weights, codes, 3, 3)

    # The axes are [source, path, sent chip, user, finger, symbol, code's chip], and the two rows.
    begins = ARRIVALS[:, :, None] + np.arange(9)
    opens = FINGERS[:, :, None, None] + 3 * np.arange(3)[:, None] + np.arange(5)
    lags = np.subtract.outer(begins, opens)[..., None, None]
    couplings = waveform.chip_coupling(lags, np.arange(3)[:, None], np.arange(3))
    chips = np.einsum("spiufnlrm,smi,spm->sufnlr", couplings, PATHS.chips[:, 0], PATHS.gains)
    expected = np.einsum("sufnlr,url,ufrn->sun", chips, codes.conj(), weights * np.ones(3))
    shaped = isinstance(waveform, RootRaisedCosine)
    np.testing.assert_allclose(found, expected, atol=1e-4 if shaped else 1e-11)


def test_the_samples_are_values_of_the_tones_under_a_moving_gain():
    def turning(instants, count):
        return np.exp(2j * np.pi * 0.03 * np.add.outer(instants, np.arange(count)))[:, None]

    medium = RectangularChips(Carriers(3, 3, 1.25), np.zeros(0), np.zeros(0), ROOM, 0.03, 0.2)
    medium.send_paths(PATHS._replace(motion=[[turning] * 2] * 2))
    expected = np.zeros((2, 20 * 7), complex)
    for (source, path), arrival in np.ndenumerate(ARRIVALS):
        time = (np.arange(20 * 7) + 0.5) / 7 - arrival
        on = (time >= 0) & (time < 9)
        chip, within = np.divmod(time[on], 1)
        tones = np.exp(2j * np.pi * 1.25 * np.arange(3)[:, None] * (within - 0.2))
        rows = PATHS.chips[source, 0][:, chip.astype(int)] * tones
        expected[source, on] += PATHS.gains[source, path] @ rows * np.exp(0.06j * np.pi * time[on])
    np.testing.assert_allclose(medium.samples(7)[:, 0], expected, atol=1e-11)


def test_a_subclass_of_a_medium_keeps_its_own_methods():
    class Doubled(RectangularChips):
        def receive(self, arrival, count):
            return 2 * super().receive(arrival, count)

    medium = antenna_signal(Doubled(None, np.zeros(1), np.zeros(1), (3, 10), 0), (3, 10))
    chips = normal(4, 3, 9)
    medium.send(chips, 0.0, lambda instants, count: np.ones((1, 1, 1)))
    medium.add_noise(None, 0)
    found = medium.combine(np.zeros((1, 1)), np.ones((1, 1, 1)), 9)
    np.testing.assert_allclose(found[0, 0], 2 * chips)


@pytest.mark.parametrize(("length", "period"), [(16, 16), (19, 21)])
@pytest.mark.parametrize("prefix", [None, 0.0, 0.2], ids=["bands", "tones", "prefix"])
@pytest.mark.parametrize("whole", [False, True], ids=["fractions", "whole chips"])
def test_long_codes_fare_as_their_streams_of_chips_do(whole, prefix, length, period):
    arrivals = np.floor(ARRIVALS) if whole else ARRIVALS
    fingers = np.floor(FINGERS) if whole else FINGERS
    carriers = None if prefix is None else Carriers(3, 3, 1 / (1 - prefix))
    room = (3, 4 * period + 6)
    quick, plain = (
        RectangularChips(carriers, arrivals, fingers, room, 0, prefix or 0.0) for _ in range(2)
    )
    codes = normal(4, 2, 3, length)
    symbols = normal(5, 2, 4)
    weights = normal(6, 2, 3, 3, 1)
    paths = Paths(codes[:, None], np.zeros(2, np.int64), arrivals, PATHS.gains)
    quick.send_symbols(paths, symbols, period)
    plain.send_paths(paths._replace(chips=spread_stream(symbols, codes, period)[:, None]))
    quick.add_noise(None, 0)
    plain.add_noise(None, 0)
    chips = plain.combine(fingers, weights[..., 0], 4 * period)
    expected = despread_stream(chips, codes, period).sum(axis=-2)
    np.testing.assert_allclose(quick.rake(fingers, weights, codes, period, 4), expected, atol=1e-10)
