"""The adaptive receiver's arrays, from their exact response to lone symbols."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from simulator.arrays import Complex, Real
from simulator.caching import cached_property
from simulator.engines.adaptive import (
    ArrayInput,
    array_reach,
    array_shape,
    by_symbol,
    shared_bytes,
    weight_count,
)
from simulator.kernels.gaussian import complex_normal, white_noise
from simulator.link.model import Link


class ExactArrays(ArrayInput):
    """The ``ArrayInput`` for a static channel.

    Each user's noise is drawn by itself, with its true correlation from symbol to symbol.
    """

    def arrays(
        self, symbols: Complex, first: int, rng: np.random.Generator | None
    ) -> Iterator[Complex]:
        """The symbols times the responses, plus the noise on every chip."""
        link = self.link
        *rows, length = array_shape(self.link)
        near = sliding_window_view(symbols, 2 * array_reach(link) + 1, axis=1).swapaxes(0, 1)
        count = len(near)
        step = min(link.period, length)
        near = near.reshape(count, -1)
        for response in self.responses:
            arrays = near @ response.reshape(near.shape[1], -1)
            if rng is not None:
                size = math.prod(rows), (count - 1) * step + length
                noise = white_noise(rng, size, link.noise_density)
                arrays.reshape(count, -1, length)[...] += by_symbol(noise, length, step, count)
            yield arrays

    def outputs(
        self, weights: Complex, symbols: Complex, first: int, rng: np.random.Generator | None
    ) -> Complex:
        """The symbols times the taps, plus the noise that the weights let through."""
        taps = self.taps(weights, first)
        count = symbols.shape[1] - taps.shape[2] + 1
        outputs = np.zeros((len(weights), count), np.complex128)
        for lag in range(taps.shape[2]):
            outputs += taps[:, :, lag] @ symbols[:, lag : lag + count]
        if rng is not None:
            for output, each in zip(outputs, weights, strict=True):
                output += self._noise(each, count, rng)
        return outputs

    def taps(self, weights: Complex, symbol: int) -> Complex:
        """See ``ArrayInput``."""
        return np.asarray((self.responses @ weights[:, None, :, None])[..., 0])

    @cached_property
    def responses(self) -> Complex:
        """``[measured user, user, lag + reach, weight]``: the array for each lone symbol."""
        link = self.link
        reach = array_reach(self.link)
        shape = array_shape(self.link)
        responses = np.zeros((link.measured, link.users, 2 * reach + 1, *shape), np.complex128)
        # Arrays that lie whole chips apart see the same chips.
        fractions, which = np.unique(self.starts % 1, return_inverse=True)
        for index, fraction in enumerate(fractions.tolist()):
            sharing = np.flatnonzero(which == index)
            wanted = np.floor(self.starts[sharing]).astype(int)[:, None, None] + np.arange(shape[2])
            wanted = wanted - link.period * np.arange(-reach, reach + 1)[:, None]
            for user, (start, chips) in enumerate(self._lone_symbols(fraction)):
                indices = wanted - start
                received = chips.take(indices, axis=-1, mode="clip")
                received *= (indices >= 0) & (indices < chips.shape[-1])
                responses[sharing, user] = received.transpose(2, 3, 0, 1, 4)
        return responses.reshape(*responses.shape[:3], -1)

    def _lone_symbols(self, clock: float) -> Iterator[tuple[int, Complex]]:
        """Each user's symbol 0 on the chips that begin at ``clock`` plus a whole number.

        Yields:
            The number of the first chip, and ``[antenna, subcarrier, chip]``.
        """
        link = self.link
        draw = self.draw
        frame = self.frame
        last = None
        codes = link.signatures.take(draw.codes[frame])
        steps = _steps(link)
        for code, offset, gains in zip(codes, draw.offsets[frame], draw.gains[frame], strict=True):
            if offset != last:  # In the downlink the users share it.
                whole, parts = np.divmod(offset - clock + link.paths, 1)
                couplings = _couplings(link, parts[:, None] - steps)
                last = offset
            shifts = (whole - whole[0]).astype(int)
            impulse = np.zeros((len(gains), shifts[-1] + len(steps), *couplings.shape[2:]), complex)
            for path, shift in enumerate(shifts):
                gain = gains[:, None, path]
                gain = gain[:, :, None] if link.waveform.one_signal else gain
                impulse[:, shift : shift + len(steps)] += couplings[path] * gain
            yield int(whole[0] + steps[0]), _filtered(impulse, code)

    def _noise(self, weights: Complex, count: int, rng: np.random.Generator) -> Complex:
        """White noise through the weights: a sliding sum, where arrays are longer than a period."""
        length = array_shape(self.link)[2]
        step = min(self.link.period, length)
        rows = np.pad(weights.reshape(-1, length), ((0, 0), (0, -length % step)))
        by_period = rows.reshape(len(rows), -1, step).swapaxes(1, 2).reshape(len(rows) * step, -1)
        factor = np.asarray(np.linalg.qr(by_period * math.sqrt(self.link.noise_density), mode="r"))
        white = complex_normal(rng, (len(factor), count + factor.shape[1] - 1))
        return np.asarray(sum(each @ white[:, n : n + count] for n, each in enumerate(factor.T)))


def _steps(link: Link) -> Real:
    """The received chips that a sent chip reaches, counted from the one in which it begins."""
    width = math.ceil(link.waveform.margin(link.geometry.whole))
    return np.arange(-width, width + 2.0)


def _couplings(link: Link, lags: Real) -> Complex:
    """``[..., received, sent]``, or on separate bands ``[..., subcarrier]``."""
    rows = np.arange(link.subcarriers)
    if link.waveform.one_signal:
        return link.waveform.chip_coupling(lags[..., None, None], rows[:, None], rows)
    return link.waveform.chip_coupling(lags[..., None], rows, rows)


def _filtered(impulse: Complex, code: Complex) -> Complex:
    """``[antenna, subcarrier, chip]``: a code through ``[antenna, shift]`` of ``_couplings``."""
    antennas, shifts = impulse.shape[:2]
    rows, length = code.shape
    count = shifts + length - 1
    if impulse.ndim == 3:
        size = fft.next_fast_len(count)
        spectrum = fft.fft(impulse.swapaxes(1, 2), size) * fft.fft(code, size)
        return np.asarray(fft.ifft(spectrum)[..., :count])
    chips = np.zeros((antennas, rows, count), np.complex128)
    for shift in np.flatnonzero(impulse.any(axis=(0, 2, 3))):
        chips[..., shift : shift + length] += impulse[:, shift] @ code
    return chips


def exact_bytes(link: Link) -> int:
    """About the most memory that one frame takes with ``ExactArrays``."""
    antennas, rows, length = array_shape(link)
    size = weight_count(link)
    lags = 2 * array_reach(link) + 1
    steps = len(_steps(link))
    responses = (link.users + 2) * lags * link.measured * size
    couplings = 6 * len(link.paths) * steps + 3 * antennas * (length - link.length + steps)
    couplings *= rows * (rows if link.waveform.one_signal else 1)
    training = link.receiver.training * (link.users * lags + size)
    noise = link.symbols * min(-(-length // link.period), antennas * rows * link.period)
    return shared_bytes(link) + 16 * (responses + couplings + training + noise)
