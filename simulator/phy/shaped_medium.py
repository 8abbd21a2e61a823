"""The received signal of shaped pulses. They are band-limited, so it is held as a spectrum."""

import math

import numpy as np
from scipy import fft

from simulator.arrays import Complex, Real
from simulator.kernels.medium import add_paths
from simulator.phy.medium import (
    AntennaSignal,
    Paths,
)
from simulator.phy.multipath import delay_response
from simulator.phy.noise import add_noise_to_rows
from simulator.phy.pulses import RRCPulse


class ShapedChips(AntennaSignal):
    """The ``Medium`` for shaped pulses: the spectrum of each band, with room for the tails.

    The signal lasts N periods of T chips, and chip c of a path peaks at ``arrival + c + tail``.
    Only the bins of its DFT that it can occupy are held, as a matrix: row i and column r have the
    frequency (i + r / N) / T. A delay then turns the bins by a column times a row, and the rows are
    the aliases of a signal that is read once in each period.

    Args:
        rolloff: That of the root-raised-cosine pulse.
        shape: ``[..., subcarrier, chip]``, the room that the signal needs.
        fastest: The highest frequency in any path's gain, in cycles per chip.
        period: T. The period of the symbols is quickest.

    Attributes:
        spectrum: ``[signal, subcarrier, row, column]``.
    """

    def __init__(
        self, rolloff: float, shape: tuple[int, ...], fastest: float, period: int = 16
    ) -> None:
        super().__init__(shape)
        pulse = RRCPulse(rolloff)
        self.tail = pulse.tail
        self.period = period
        self.periods: int = fft.next_fast_len(-(-(shape[-1] + 2 * self.tail) // period))
        self.chips = period * self.periods
        half = math.floor(((1 + rolloff) / 2 + fastest) * period) + 1
        self.rows = np.arange(-half, half)
        self.rate = -(-2 * half // period)  # The samples in a chip that hold all the rows.
        frequencies = (self.rows[:, None] + np.arange(self.periods) / self.periods) / period
        self.pulse = pulse.spectrum(frequencies) * self._delayed(self.tail)
        self.spectrum = np.zeros((self.signals, shape[-2], *frequencies.shape), np.complex128)

    def send_paths(self, paths: Paths) -> None:
        """See ``AntennaSignal``."""
        for source, chips in enumerate(paths.chips):
            self._send_spectrum(paths, source, self._transform(chips, 1) * self.pulse)

    def send_samples(self, paths: Paths, source: int, samples: Complex, rate: int) -> None:
        """Send ``[trial, subcarrier, sample]`` in place of the pulses for one source's chips.

        Sample n lies (n + 1/2) / rate - tail chips after the start of the first chip.
        """
        self._send_spectrum(paths, source, self.spectrum_of(samples, rate))

    def add_noise(self, rng: np.random.Generator | None, noise_density: float) -> None:
        """See ``Medium``."""
        by_band = self.spectrum.reshape(*self.spectrum.shape[:2], -1)
        add_noise_to_rows(rng, by_band, noise_density * self.chips)

    def samples(self, rate: int) -> Complex:
        """``[signal, band, sample]``: the signal at the times (sample + 1/2) / rate - tail."""
        samples = self._inverse(self.spectrum * (rate * self._delayed(0.5 - 0.5 / rate)), rate)
        return np.ascontiguousarray(samples[..., : (self.shape[-1] + 2 * self.tail) * rate])

    def spectrum_of(self, samples: Complex, rate: int) -> Complex:
        """``[..., row, column]``, for ``[..., sample]`` at the times that ``samples`` has."""
        return self._transform(samples, rate) * (self._delayed(0.5 / rate - 0.5) / rate)

    def combine(self, fingers: Real, weights: Complex, count: int) -> Complex:
        """See ``Received``."""
        sums = np.empty((self.signals, len(fingers), self.shape[-2], count), np.complex128)
        matched = self.spectrum * self.pulse.conj()
        for user, delays in enumerate(fingers):
            filtered = matched * self._response(-delays, weights[user])
            sums[:, user] = self._inverse(filtered, 1)[..., :count]
        return sums

    def rake(
        self, fingers: Real, weights: Complex, codes: Complex, period: int, symbols: int
    ) -> Complex:
        """See ``Received``. Where each finger is needed apart, it despreads the spectrum."""
        if weights.shape[-1] == 1 or period != self.period:
            return super().rake(fingers, weights, codes, period, symbols)
        outputs = np.empty((self.signals, len(fingers), symbols), np.complex128)
        filters = (self._transform(codes, 1) * self.pulse).conj() / period
        for user, delays in enumerate(fingers):
            despread = self.spectrum * filters[user]
            if weights.shape[2] == 1:
                despread = despread.sum(axis=1, keepdims=True)
            by_row, by_column = self._rotations(-delays)
            by_finger = fft.ifft((by_row @ despread) * by_column)[..., :symbols]
            outputs[:, user] = np.einsum("smpn,pmn->sn", by_finger, weights[user])
        return outputs

    def _send_spectrum(self, paths: Paths, source: int, spectrum: Complex) -> None:
        """Add ``[trial, subcarrier, row, column]`` over the paths of one source."""
        total = self.spectrum[paths.signals[source] :][: len(spectrum)]
        arrivals = paths.arrivals[source]
        if paths.motion is None:
            total += spectrum * self._response(arrivals, paths.gains[source])
            return
        samples = np.zeros((*spectrum.shape[:2], self.rate * self.chips), np.complex128)
        for path, arrival in enumerate(arrivals.tolist()):
            # A pulse's peak is the middle of its chip in the gain's time.
            instants = np.arange(self.rate) / self.rate - arrival - self.tail + 0.5
            gains = paths.gain(source, path, instants, self.chips)
            echo = self._inverse(spectrum * self._delayed(arrival), self.rate)
            add_echo(samples, echo, 0, gains)
        total += self._transform(samples, self.rate)

    def _rotations(self, delays: Real) -> tuple[Complex, Complex]:
        """How some delays turn the bins, as the factors ``[delay, row]``, ``[delay, column]``."""
        by_row = delay_response(self.rows / self.period, delays[:, None])
        return by_row, delay_response(np.arange(self.periods) / self.chips, delays[:, None])

    def _delayed(self, delay: float) -> Complex:
        """``[row, column]``: how one delay turns the bins."""
        by_row, by_column = self._rotations(np.array([delay], float))
        return by_row.T * by_column

    def _response(self, delays: Real, gains: Complex) -> Complex:
        """``[band, row, column]``: the sum over some delays with ``gains[delay, band]``."""
        by_row, by_column = self._rotations(delays)
        return (gains.T[:, None] * by_row.T) @ by_column

    def _transform(self, samples: Complex, rate: int) -> Complex:
        """``[..., row, column]``: the DFT of ``[..., sample]`` at so many samples in a chip."""
        bins = fft.fft(samples, rate * self.chips).reshape(*samples.shape[:-1], -1, self.periods)
        return np.asarray(bins.take(self.rows, axis=-2, mode="wrap"))

    def _inverse(self, spectrum: Complex, rate: int) -> Complex:
        """``[..., sample]``: the inverse of that DFT. Rows beyond the rate are folded in."""
        width = rate * self.period
        half = len(self.rows) // 2
        bins = np.zeros((*spectrum.shape[:-2], width, self.periods), np.complex128)
        for start in range(-half // width * width, half, width):
            low = max(start, -half)
            high = min(start + width, half)
            bins[..., low - start : high - start, :] += spectrum[..., low + half : high + half, :]
        return np.asarray(fft.ifft(bins.reshape(*bins.shape[:-2], -1), overwrite_x=True))


def add_echo(samples: Complex, echo: Complex, start: int, gains: Complex) -> None:
    """Add one path's echo to the samples from ``start`` on. Both are ``[signal, band, sample]``.

    Args:
        gains: What its ``Gain`` returns for the instants of the samples in a chip.
    """
    in_order = np.array(gains.transpose(1, 2, 0), np.complex128, order="C")
    first = np.zeros(1, np.int64)
    add_paths(
        samples.reshape(len(samples), 1, *samples.shape[1:]),
        echo[None],
        first,
        np.array([[start]]),
        np.ones((1, 1, echo.shape[1]), np.complex128),
        in_order.reshape(1, 1, len(in_order), -1),
        0,
        first,
    )
