"""The receiver's bank of RAKE filters: one for each user, with a finger on every path."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Complex, Real
from simulator.caching import cached_property
from simulator.kernels.banded.factored import Factored
from simulator.kernels.taps import Taps, own_taps
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import BySymbol, Response
from simulator.link.waveforms.base import Waveform
from simulator.phy.combining import COMBINERS

FRAMES_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class FilterBank:
    """The filters, and what the receiver can work out about them from what it believes.

    Attributes:
        waveform: The shape of the chips, which gives the fingers and their correlations.
        geometry: The sizes of the codes, and the lags at which symbols can couple.
        combining: A name in ``COMBINERS``.
        noise_density: N0.
        symbols: How many symbols a user sends in a frame, counted or not.
        believed: The channel as the receiver takes it to be, delays as well as gains: one
            response for the whole frame, or one for each symbol.
        timing: ``[frame, user]``, the offsets by which it places its fingers.
    """

    waveform: Waveform
    geometry: Geometry
    combining: str
    noise_density: float
    symbols: int
    believed: BySymbol
    timing: Real

    @cached_property
    def filters(self) -> BySymbol:
        """The filters for each believed response: its fingers, weighed by the combiner."""
        combiner = COMBINERS[self.combining]
        filters = self.fingers(self.believed.joined)
        if combiner.phase_only:
            filters = replace(filters, gains=combiner.finger_gains(filters.gains))
        if combiner.equalizer:
            energies = self.waveform.chip_energies(self.geometry, filters)
            chips = self.geometry.subcarriers * self.geometry.period
            filters = replace(filters, rows=combiner.equalizer(energies, chips, self.noise_density))
        return replace(self.believed, joined=filters)

    def fingers(self, channel: Response) -> Response:
        """The fingers for a channel, with the gain that the wanted chip has on each."""
        symbols = len(channel.codes) // len(self.timing)
        timing = np.tile(self.timing, (symbols, 1)) if symbols > 1 else self.timing
        fingers = self.waveform.fingers(self.geometry, channel, timing)
        pool = fingers.signatures.despreading
        return fingers if pool is fingers.signatures else replace(fingers, signatures=pool)

    @property
    def matched(self) -> bool:
        """Whether the filters equal the believed responses."""
        return self.filters.joined is self.believed.joined

    @cached_property
    def coupling(self) -> Complex:
        """``[frame, symbol or 1, output, user, lag]``, if the believed channel is the true one."""
        users = self.believed[0].codes.shape[1]
        return self._by_symbol(
            lambda a, b: self.waveform.couple(self.geometry, a, b, users), self.believed
        )

    @cached_property
    def covariance(self) -> Complex:
        """The covariance of the outputs' noise over N0, laid out as ``coupling``."""
        if self.matched:
            return self.coupling
        return self._by_symbol(
            lambda a, b: self.waveform.noise_covariance(self.geometry, a, b), self.filters
        )

    @cached_property
    def factored(self) -> Factored:
        """The noise's covariance over the whole frame, ready to be solved with."""
        return Factored(self.covariance, self.symbols)

    @cached_property
    def noise_gain(self) -> Real:
        """``[frame, user, symbol or 1]``: the variance of each output's noise over N0."""
        if self.matched and "coupling" in vars(self):  # It has been worked out already.
            return np.array(own_taps(self.coupling).real)
        step = self._symbols_at_once
        filters = self.filters
        spans = (filters.span(first, first + step) for first in range(0, len(filters), step))
        gains = np.concatenate([self.waveform.noise_gains(self.geometry, each) for each in spans])
        return np.ascontiguousarray(np.moveaxis(gains.reshape(-1, *self.timing.shape), 0, -1))

    @property
    def _symbols_at_once(self) -> int:
        """How many symbols to pass as the frames of one call; 1 if each needs its own chips."""
        return 1 if self.filters.joined.scales_rows else max(1, FRAMES_AT_ONCE // len(self.timing))

    def _by_symbol(self, couple: Callable[[Response, Response], Taps], others: BySymbol) -> Complex:
        """Couple each symbol's filters with ``others`` at each lag, laid out as ``coupling``."""
        reach = self.geometry.reach
        count = len(self.filters)
        if count == 1:
            return couple(self.filters[0], others[0]).dense(reach)[:, None]
        frames, users = others[0].codes.shape
        coupling = np.zeros((frames, count, users, users, 2 * reach + 1), np.complex128)
        step = self._symbols_at_once
        for lag in range(-reach, reach + 1):
            end = min(count, count - lag)
            for first in range(max(0, -lag), end, step):
                last = min(first + step, end)
                taps = couple(self.filters.span(first, last), others.span(first + lag, last + lag))
                dense = taps.dense(reach)[..., lag + reach].reshape(-1, frames, users, users)
                coupling[:, first:last, :, :, lag + reach] = dense.swapaxes(0, 1)
        return coupling
