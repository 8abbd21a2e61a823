"""The receiver's bank of RAKE filters: one a user, with a finger on every path."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simulator.arrays import Complex, Real
from simulator.link.channel.realization import Draw
from simulator.link.correlation.coupling import Response, couple, own_gain
from simulator.link.model import Link
from simulator.link.receiver.banded import Factored

TINY = 1e-300


def maximal_ratio(link: Link, gains: Complex) -> Response:
    """Match the channel."""
    return Response(gains)


def equal_gain(link: Link, gains: Complex) -> Response:
    """Undo each finger's phase alone."""
    return Response(gains / np.maximum(np.abs(gains), TINY))


def zero_forcing(link: Link, gains: Complex) -> Response:
    """Match the paths, then bring every subcarrier to the same gain."""
    return Response(gains, 1 / np.maximum(subcarrier_powers(link, gains), TINY))


def least_squares(link: Link, gains: Complex) -> Response:
    """Match the paths, then divide each subcarrier by all that it receives in a chip."""
    received = subcarrier_powers(link, gains).sum(axis=-2, keepdims=True)
    load = received / (link.subcarriers * link.period) + link.noise_density
    return Response(gains, np.repeat(1 / load, link.users, axis=-2))


COMBINERS: dict[str, Callable[[Link, Complex], Response]] = {
    "mrc": maximal_ratio,
    "egc": equal_gain,
    "zf": zero_forcing,
    "mmse": least_squares,
}


def subcarrier_powers(link: Link, gains: Complex) -> Real:
    """The energy of one chip after all its paths, ``[frame, user, subcarrier or 1]``."""
    if link.leaky and not link.channel.fading.whole:
        gains = gains * np.exp(-2j * np.pi * link.paths[:, None] * np.arange(link.subcarriers))
    return np.asarray((gains.conj() * (link.path_overlaps @ gains)).real.sum(axis=-2))


@dataclass(frozen=True, eq=False)
class Bank:
    """The filters, and what the receiver can work out about them from the codes.

    Attributes:
        known: The gains as the receiver takes them to be, ``[frame, user, path, subcarrier]``:
            one array for the whole frame, or one for each symbol of the window.
    """

    link: Link
    draw: Draw
    known: list[Complex]

    @cached_property
    def channels(self) -> list[Response]:
        """The known channels."""
        return [Response(gains) for gains in self.known]

    @cached_property
    def filters(self) -> list[Response]:
        """The filter for each."""
        return [COMBINERS[self.link.receiver.combining](self.link, gains) for gains in self.known]

    @property
    def matched(self) -> bool:
        """Whether the filters equal the known channels."""
        return self.link.receiver.combining == "mrc"

    @cached_property
    def coupling(self) -> Complex:
        """``[frame, symbol or 1, output, user, lag]``, if the known channels are true."""
        return self._between(self.channels)

    @cached_property
    def covariance(self) -> Complex:
        """That of the outputs' noise over N0, in the same layout."""
        return self.coupling if self.matched else self._between(self.filters)

    @cached_property
    def factored(self) -> Factored:
        """That covariance over the whole window."""
        return Factored(self.covariance, self.link.window)

    @cached_property
    def noise_gain(self) -> Real:
        """``[frame, user, symbol or 1]``: the variance of each output's noise over N0."""
        gains = [own_gain(self.link, self.draw, each, each).real for each in self.filters]
        return np.stack(gains, axis=-1)

    def _between(self, arrivals: list[Response]) -> Complex:
        reach, count = self.link.reach, len(self.filters)

        def dense(symbol: int, other: int) -> Complex:
            return couple(self.link, self.draw, self.filters[symbol], arrivals[other]).dense(reach)

        if count == 1:
            return dense(0, 0)[:, None]
        users = self.link.users
        coupling = np.zeros((len(self.draw), count, users, users, 2 * reach + 1), np.complex128)
        for symbol in range(count):
            for other in range(max(symbol - reach, 0), min(symbol + reach + 1, count)):
                lag = other - symbol + reach
                coupling[:, symbol, :, :, lag] = dense(symbol, other)[..., lag]
        return coupling


def perfect_knowledge(link: Link, draw: Draw) -> Bank:
    """Filters for the true gains; where those move, for their value in the middle of a symbol."""
    if draw.frequencies is None:
        return Bank(link, draw, [draw.gains])
    middle = draw.offsets[:, :, None] + link.paths + link.length / 2
    return Bank(link, draw, [draw.gains_at(middle + n * link.period) for n in range(link.window)])
