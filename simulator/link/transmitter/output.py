"""The transmitters of a link: from the users' symbols to the chips that leave the antennas."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.caching import cached_property
from simulator.link.grid import Grid
from simulator.link.transmitter.calibration import Calibration, OperatingPoint
from simulator.link.transmitter.grid import GridAmplifier, spread_streams
from simulator.link.transmitter.signatures import Signatures
from simulator.phy.amplifier import Rapp, amplify_chips, in_band
from simulator.phy.modem import constellation
from simulator.phy.spreading import spread_stream, stream_chips

# An amplifier's output is the part that is linear in the symbols, plus the distortion.
Part = Literal["whole", "linear", "distortion"]

MOST_CODES = 256  # The output back-off of a larger pool is the mean over so many of its codes.


@dataclass(frozen=True)
class Transmitter:
    """Spreads and amplifies. A symbol leaves with unit mean energy, with an amplifier or without.

    Attributes:
        digest: That of the signatures, so that equal transmitters share their calibration.
        amplitudes, order: ``[user]``, as in ``Link``.
        downlink: Whether one amplifier serves all users.
        grid: That of the link. Its signals then come from ``on_grid``, and not from ``streams``.
    """

    signatures: Signatures = field(compare=False)
    digest: str
    period: int
    modulation: str
    amplifier: Rapp | None
    oversampling: int
    amplitudes: tuple[float, ...]
    order: tuple[int, ...]
    downlink: bool
    grid: Grid | None = None

    @cached_property
    def distorts(self) -> bool:
        """Whether the output is more than linear. Lone symbols of one magnitude all fare alike."""
        if self.amplifier is None:
            return False
        if self.grid:
            return True
        levels = np.abs(constellation(self.modulation).points)
        return bool(
            self.downlink or self.signatures.shape[1] > self.period or np.ptp(levels) > 1e-9
        )

    def spreads_only(self, part: Part) -> bool:
        """Whether a part of the output is just each user's symbols on its ``linear_codes``."""
        return not self.amplifier or part == "linear" or (part == "whole" and not self.distorts)

    def tones(self, part: Part = "whole") -> int:
        """The tones that a part of the output occupies. A lone carrier's chips stay flat."""
        subcarriers = self.signatures.shape[0]
        if self.amplifier is None or subcarriers == 1 or (self.downlink and part == "linear"):
            return subcarriers
        return subcarriers * self.oversampling

    def streams(
        self, places: Integers, symbols: Complex, tones: int, part: Part = "whole"
    ) -> Iterator[tuple[int, Complex]]:
        """The ``signals`` one by one, each with its user, so that only one is held at a time."""
        if self.amplifier and self.downlink:
            users, chips = self.signals(places, symbols, tones, part)
            yield from zip(users.tolist(), chips, strict=True)
            return
        for user in _active(symbols).tolist():
            yield user, self._own(places[[user]], symbols[..., [user], :], tones, part)[0]

    def signals(
        self, places: Integers, symbols: Complex, tones: int, part: Part = "whole"
    ) -> tuple[Integers, Complex]:
        """The signals that leave, but for those that are silent.

        Args:
            places: ``[user]``, the users' codes in the pool.
            symbols: ``[..., user, symbol]``.
            tones: How many of the tones are wanted, from the middle: M, or all.

        Returns:
            For each, a user by whose amplitude and channel it is still to be multiplied; and
            ``[signal, ..., tone, chip]`` on the grid of ``tone_numbers``.
        """
        active = _active(symbols)
        if not len(active):
            chips = stream_chips(symbols.shape[-1], self.signatures.shape[1], self.period)
            return active, np.zeros((0, *symbols.shape[:-2], tones, chips), np.complex128)
        if self.amplifier and self.downlink:
            total = self._sum(self.signatures.take(places), symbols, active.tolist(), tones, part)
            return np.zeros(1, np.int64), total[None] / self.amplitudes[0]
        return active, self._own(places[active], symbols[..., active, :], tones, part)

    def linear_codes(self, places: Integers, tones: int) -> Complex:
        """``[user, tone, chip]``: the linear part of what leaves for a symbol of each user."""
        if self.amplifier is None:
            return self.signatures.take(places)
        if self.downlink:
            return self.signatures.take(places) * _shared_point(self).gains[:, None, None]
        return _own_codes(self, tuple(places.tolist()), tones)

    def grid_bins(self, part: Part = "whole") -> Integers:
        """``[subcarrier]``: the frequencies, in spacings, of what ``on_grid`` yields."""
        assert self.grid is not None
        if self.amplifier and part != "linear":
            return self.grid.all_bins
        return self.grid.bins(self.signatures.shape[0]).ravel()

    def on_grid(
        self, places: Integers, symbols: Complex, part: Part = "whole"
    ) -> Iterator[tuple[int, Complex]]:
        """The signals that leave the transmitters of a grid: each user's, or the downlink's one.

        Args:
            places: ``[frame, user]``, the users' codes in the pool.
            symbols: ``[frame, stream, user, symbol]``.
            part: ``whole``, or ``linear``, which is the input times the amplifier's mean gain.

        Yields:
            A user, by whose amplitude and channel the signal is still to be multiplied, and
            ``[frame, subcarrier, chip]`` on ``grid_bins``.
        """
        if self.amplifier and part == "linear":
            symbols = symbols * self.mean_gains(places)[:, None, :, None]
        if self.downlink:
            symbols = symbols * np.divide(self.amplitudes, self.amplitudes[0])[:, None]
        for user in range(1 if self.downlink else places.shape[1]):
            users = slice(None) if self.downlink else slice(user, user + 1)
            chips = spread_streams(
                self.signatures, places[:, users], symbols[:, :, users], self.period
            )
            if self.amplifier and part != "linear":
                chips = self._amplify_on_grid(chips, places[:, user])
            yield user, chips

    def mean_gains(self, places: Integers) -> Real:
        """The gain of each user's code through its amplifier. Both are ``[frame, user]``."""
        if self.downlink:
            return np.broadcast_to(_shared_point(self).gains, places.shape)
        used, which = np.unique(places, return_inverse=True)
        gains = np.array([_own_point(self, place).gains[0] for place in used.tolist()])
        return np.asarray(gains[which.reshape(places.shape)])

    def output_backoff_db(self, places: Integers | None) -> float | None:
        """A^2 over the mean output power for these codes, or for the whole pool if ``None``."""
        if self.amplifier is None:
            return None
        if self.downlink:
            kept = _shared_point(self).kept
        else:
            if places is None:
                places = np.random.default_rng(0).permutation(self.signatures.size)[:MOST_CODES]
            kept = float(np.mean([_own_point(self, place).kept for place in places.tolist()]))
        return float(self.amplifier.backoff_db - 10 * np.log10(kept))

    def _amplify_on_grid(self, chips: Complex, places: Integers) -> Complex:
        """Amplify ``[frame, subcarrier, chip]``, whose first user has the codes ``places``."""
        amplifier = _calibration(self)
        assert isinstance(amplifier, GridAmplifier)
        if self.downlink:
            points = [_shared_point(self)]
            power = points[0].mean_power / self.amplitudes[0] ** 2
        else:
            points = [_own_point(self, place) for place in places.tolist()]
            power = points[0].mean_power
        kept = np.array([point.kept for point in points])
        return np.asarray(amplifier.amplify(chips, power)[0] / np.sqrt(kept)[:, None, None])

    def _own(self, places: Integers, symbols: Complex, tones: int, part: Part) -> Complex:
        """``[user, ..., tone, chip]``: the signals of users that share no amplifier."""
        streams = np.moveaxis(symbols, -2, 0) if symbols.ndim > 2 else symbols
        if not self.spreads_only(part):
            users = zip(places.tolist(), streams, strict=True)
            return np.array([self._amplified(*user, tones, part) for user in users])
        codes = self.linear_codes(places, tones)
        codes = codes.reshape(len(codes), *[1] * (streams.ndim - 2), *codes.shape[1:])
        return spread_stream(streams, codes, self.period)

    def _amplified(self, place: int, symbols: Complex, tones: int, part: Part) -> Complex:
        """``[..., tone, chip]``: the whole output of one user's amplifier, or its distortion."""
        point = _own_point(self, place)
        [code] = self.signatures.take(np.array([place]))
        assert point.code is not None
        linear = in_band(point.code, tones)
        if code.shape[1] > self.period:
            whole = self._amplify(spread_stream(symbols, code, self.period), point, tones)
            return whole if part == "whole" else whole - spread_stream(symbols, linear, self.period)
        # The amplifier sees one symbol at a time and keeps its phase. So each magnitude is
        # amplified once, and gives a code for the symbols that have it.
        levels, which = np.unique(np.abs(symbols), return_inverse=True)
        codes = self._amplify(levels[:, None, None] * code, point, tones)
        codes /= np.where(levels > 0, levels, 1)[:, None, None]
        if part == "distortion":
            codes -= linear
        by_level = np.zeros((tones, len(levels), self.period), np.complex128)
        by_level[..., : code.shape[1]] = codes.swapaxes(0, 1)
        owners = symbols[..., None] * (which.reshape(*symbols.shape, 1) == np.arange(len(levels)))
        chips: Complex = owners[..., None, :, :] @ by_level
        return chips.reshape(*chips.shape[:-2], -1)

    def _sum(
        self, codes: Complex, symbols: Complex, active: list[int], tones: int, part: Part
    ) -> Complex:
        """The amplified sum of all users' signals."""
        point = _shared_point(self)

        def total(levels: Real) -> Complex:
            each = (
                spread_stream(symbols[..., k, :], codes[k] * levels[k], self.period) for k in active
            )
            return sum(each, next(each))

        if part == "linear":
            return total(point.gains * self.amplitudes)
        output = self._amplify(total(np.array(self.amplitudes)), point, tones)
        if part == "distortion":
            in_band(output, codes.shape[1])[:] -= total(point.gains * self.amplitudes)
        return output

    def _amplify(self, chips: Complex, point: OperatingPoint, tones: int) -> Complex:
        assert self.amplifier is not None
        output = amplify_chips(self.amplifier, chips, point.mean_power, self.tones())
        return np.asarray(in_band(output, tones) / np.sqrt(point.kept))


def _active(symbols: Complex) -> Integers:
    """The users of ``[..., user, symbol]`` that send anything."""
    return np.flatnonzero(symbols.any(axis=(*range(symbols.ndim - 2), -1)))


@lru_cache(maxsize=4)
def _own_codes(sender: Transmitter, places: tuple[int, ...], tones: int) -> Complex:
    """``[user, tone, chip]``: the linear part of what the users' amplifiers make of their codes."""
    return in_band(np.array([_own_point(sender, place).code for place in places]), tones)


def _calibration(sender: Transmitter) -> Calibration | GridAmplifier:
    assert sender.amplifier is not None
    points = constellation(sender.modulation).points
    signal = sender.amplifier, sender.signatures, sender.period, points
    if sender.grid:
        return GridAmplifier(*signal, sender.grid, sender.oversampling)
    return Calibration(*signal, sender.tones())


@lru_cache(maxsize=512)
def _own_point(sender: Transmitter, place: int) -> OperatingPoint:
    return _calibration(sender).one_user(place)


@lru_cache(maxsize=256)
def _shared_point(sender: Transmitter) -> OperatingPoint:
    return _calibration(sender).all_users(np.array(sender.amplitudes), np.array(sender.order))
