"""The matched receiver in a Walsh downlink, worked out on the subcarriers and without taps.

The users' symbols are spread by one Hadamard transform, multiplied by the channel and the
combiner's weights, and despread by another. A symbol then costs log N operations, and not one for
each user. As in counting.py, the users' noises are drawn apart, each with its true variance.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Bytes, Complex, Integers, Real
from simulator.caching import cached_property
from simulator.engines.chain import Batch
from simulator.engines.fast.subcarriers import first_users, subcarrier_gains, subcarrier_link
from simulator.engines.measures import over_noise
from simulator.engines.tally import Tally
from simulator.engines.variances import linear_variances, power
from simulator.kernels.gaussian import add_normal
from simulator.kernels.hadamard import despread_walsh, walsh_interference
from simulator.link.correlation.response import Response
from simulator.link.frames import filters_for, true_channel
from simulator.link.model import Link
from simulator.phy.modem import constellation

ALL_FRAMES = slice(None)
CACHED_SYMBOLS = 2**14  # Their estimates and random bits take 400 kB.


def transforms_quicker(link: Link) -> bool:
    """Whether this is such a link, with so many users that their taps would cost more.

    Two codes interfere only if their rows are alike but for their signs, as one pair in L is.
    """
    if link.receiver.multiuser or not (link.channel.downlink and link.signatures.sylvester):
        return False
    order = link.subcarriers * link.length
    return link.users * link.measured / link.length >= order * math.log2(2 * order) / 2


def walsh_bytes(link: Link) -> int:
    """About the most memory that one frame takes."""
    each = 48 + (20 * link.bits_per_symbol + 96 * (not link.knows_channel)) * bool(link.fec)
    return (
        link.users * link.window * each
        + 128 * link.subcarriers * link.length * link.receiver.antennas
    )


@dataclass(frozen=True, eq=False)
class WalshDownlink:
    """The measured users' outputs in a batch.

    All users share one set of weights, scaled so that the receiver expects the gain of a user's
    own symbol to be its amplitude.

    Attributes:
        rows: ``[frame, user]``, each user's row of the Sylvester matrix.
        labels: ``[frame, user, counted symbol]``.
        true, believed: ``[frame, chip]``, the weights times the channel, summed over the antennas.
        noise_gain: ``[frame, 1]``, the variance of each output's noise over N0.
    """

    link: Link
    rows: Integers
    labels: Bytes
    true: Complex
    believed: Complex
    noise_gain: Real

    @classmethod
    def of(cls, batch: Batch) -> "WalshDownlink":
        """Weigh the subcarriers by the link's combiner."""
        link = batch.link
        true = first_users(true_channel(link, batch.draw), 1)
        believed = first_users(batch.trained.believed[0], 1) if batch.trained else true
        # The combiner is shown the users as one source, which has all their power.
        level = link.amplitudes[0]
        source = replace(believed, gains=believed.gains * (np.linalg.norm(link.amplitudes) / level))
        weights = filters_for(link, source, source.offsets).filters[0].weights[:, 0, :, 0]

        def weighted(channel: Response) -> Complex:
            gains = subcarrier_gains(link, channel)[:, 0, :, 0]
            return np.asarray((weights.conj() * gains).sum(axis=1) / level)

        true_gains = weighted(true)
        believed_gains = true_gains if believed is true else weighted(believed)
        expected = believed_gains.real.mean(axis=1, keepdims=True)
        scale = 1 / np.where(expected > 0, expected, 1)  # A dead channel leaves only guesses.
        return cls(
            link,
            link.signatures.indices[batch.draw.codes],
            np.ascontiguousarray(batch.data.labels[..., link.counted]),
            np.repeat(true_gains * scale, link.length, axis=1),
            np.repeat(believed_gains * scale, link.length, axis=1),
            power(weights * scale[:, None]).sum(axis=1).mean(axis=1, keepdims=True),
        )

    def estimates(self, gains: Complex, frames: slice = ALL_FRAMES) -> Complex:
        """``[frame, user, symbol]``: the estimates without noise, for ``true`` or ``believed``."""
        points = constellation(self.link.modulation).points
        rows = self.rows[frames]
        labels = self.labels[frames]
        outputs = self.link.measured
        return despread_walsh(rows, self._amplitudes, labels, points, gains[frames], outputs)

    def with_noise(
        self, estimates: Complex, rng: np.random.Generator, frames: slice = ALL_FRAMES
    ) -> Complex:
        """Add the noise to the ``estimates`` of those frames, which may be overwritten."""
        if self.link.bits_per_symbol == 1:  # Noise in quadrature changes no decision and no LLR.
            estimates = np.ascontiguousarray(estimates.real)
        streams = estimates.reshape(-1, estimates.shape[2]).view(np.float64)
        add_normal(streams, np.sqrt(self._noise_variances[frames] / 2).ravel(), rng)
        return estimates

    def uncoded_errors(self, rng: np.random.Generator) -> Integers:
        """``[frame]``: the wrong bits. So few frames are taken at once that they stay in cache."""
        modem = constellation(self.link.modulation)
        sent = self.labels[:, : self.link.measured]
        step = max(1, CACHED_SYMBOLS // sent[0].size)
        errors = np.empty(len(sent), np.int64)
        for first in range(0, len(sent), step):
            frames = slice(first, first + step)
            estimates = self.with_noise(self.estimates(self.true, frames), rng, frames)
            wrong = np.bitwise_count(modem.decide(estimates) ^ sent[frames])
            errors[frames] = wrong.reshape(len(wrong), -1).sum(axis=1, dtype=np.uint32)
        return errors

    def variances(self, noiseless: Complex) -> Real:
        """``[frame, user, 1]``: those of chain.py, given the estimates for the true gains."""
        link = self.link
        noise = self._noise_variances[..., None]
        stated = (self._interference(self.believed) / self._levels)[..., None] + noise
        if link.knows_channel:
            return stated
        sent = constellation(link.modulation).points[self.labels[:, : link.measured]]
        modelled = self.estimates(self.believed) - sent
        return linear_variances(subcarrier_link(link), stated, modelled, noiseless - sent, noise)

    def measures(self) -> Tally:
        """A tally with the powers at the outputs, and no errors yet."""
        own = self.true.mean(axis=1, keepdims=True)
        mai = self._interference(self.true)
        powers = over_noise(np.array([power(own) * self._levels, mai, 0 * mai]), self.noise_gain)
        tally = Tally.of(np.zeros(len(own), np.int64), powers.sum(axis=1))
        if self.link.knows_channel:
            return tally
        error = power(own - self.believed.mean(axis=1, keepdims=True)) * self._levels
        return replace(tally, mismatch=tuple(over_noise(error, self.noise_gain).sum(0).tolist()))

    def _interference(self, gains: Complex) -> Real:
        """``[frame, user]``: the other users' power at the outputs, for such chips' gains."""
        return walsh_interference(self.rows, self._amplitudes, gains, self.link.measured)

    @cached_property
    def _amplitudes(self) -> Real:
        return self.link.amplitudes

    @property
    def _levels(self) -> Real:
        """``[user]``: the measured users' powers."""
        return self._amplitudes[: self.link.measured] ** 2

    @cached_property
    def _noise_variances(self) -> Real:
        """``[frame, user]``: the variance of the noise on the estimates."""
        return self.link.noise_density * self.noise_gain / self._levels


def count_walsh(batch: Batch, rng: np.random.Generator) -> Tally:
    """The chain's ``Stage`` for a link that ``has_subcarrier_gains`` and ``transforms_quicker``."""
    link = batch.link
    downlink = WalshDownlink.of(batch)
    tally = downlink.measures()
    if link.fec is None:
        return tally.with_errors(downlink.uncoded_errors(rng), link.frame_rows)
    estimates = downlink.estimates(downlink.true)
    variances = downlink.variances(estimates)
    data = replace(batch.data, link=subcarrier_link(link), labels=downlink.labels)
    return data.with_errors(tally, downlink.with_noise(estimates, rng), variances)
