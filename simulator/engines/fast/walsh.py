"""The matched receiver in a Walsh downlink, worked out on the subcarriers and without taps.

The users' symbols are spread by one Hadamard transform, multiplied by the channel and the
combiner's weights, and despread by another. A symbol then costs log N operations, and not one for
each user. As in counting.py, the users' noises are drawn apart, each with its true variance.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Complex, Real
from simulator.engines.chain import Batch
from simulator.engines.fast.subcarriers import first_users
from simulator.engines.measures import over_noise
from simulator.engines.tally import Tally
from simulator.engines.variances import linear_variances, power
from simulator.kernels.hadamard import despread_walsh, walsh_interference
from simulator.kernels.ziggurat import add_normal
from simulator.link.frames import filters_for, true_channel
from simulator.link.model import Link
from simulator.phy.modem import constellation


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
    """The measured users' outputs in a batch from ``on_subcarriers``.

    All users share one set of weights, scaled so that the receiver expects the gain of a user's
    own symbol to be its amplitude.

    Attributes:
        true, believed: ``[frame, chip]``, the weights times the channel, summed over the antennas.
        noise_gain: ``[frame, 1]``, the variance of each output's noise over N0.
    """

    batch: Batch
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
        true_gains, believed_gains = (
            (weights.conj() * each.gains[:, 0, :, 0]).sum(axis=1) / level
            for each in (true, believed)
        )
        expected = believed_gains.real.mean(axis=1, keepdims=True)
        scale = 1 / np.where(expected > 0, expected, 1)  # A dead channel leaves only guesses.
        return cls(
            batch,
            np.repeat(true_gains * scale, link.length, axis=1),
            np.repeat(believed_gains * scale, link.length, axis=1),
            power(weights * scale[:, None]).sum(axis=1).mean(axis=1, keepdims=True),
        )

    def estimates(self, gains: Complex) -> Complex:
        """``[frame, user, symbol]``: the estimates without noise, for ``true`` or ``believed``."""
        link = self.batch.link
        rows = link.signatures.indices[self.batch.draw.codes]
        points = constellation(link.modulation).points
        labels = self.batch.data.labels
        return despread_walsh(rows, link.amplitudes, labels, points, gains, link.measured)

    def interference(self, gains: Complex) -> Real:
        """``[frame, user]``: the other users' power at each output, likewise."""
        link = self.batch.link
        rows = link.signatures.indices[self.batch.draw.codes]
        return walsh_interference(rows, link.amplitudes, gains, link.measured)

    @property
    def levels(self) -> Real:
        """``[user]``: the measured users' powers."""
        return self.batch.link.amplitudes[: self.batch.link.measured] ** 2

    @property
    def noise_variances(self) -> Real:
        """``[frame, user]``: the variance of the noise on the estimates."""
        return self.batch.link.noise_density * self.noise_gain / self.levels

    def variances(self, noiseless: Complex) -> Real:
        """``[frame, user, 1]``: those of chain.py, given the estimates for the true gains."""
        link = self.batch.link
        noise = self.noise_variances[..., None]
        stated = (self.interference(self.believed) / self.levels)[..., None] + noise
        if link.knows_channel:
            return stated
        sent = self.batch.data.symbols[:, : link.measured]
        modelled = self.estimates(self.believed) - sent
        return linear_variances(link, stated, modelled, noiseless - sent, noise)

    def measures(self) -> Tally:
        """A tally with the powers at the outputs, and no errors yet."""
        own = self.true.mean(axis=1, keepdims=True)
        mai = self.interference(self.true)
        powers = over_noise(np.array([power(own) * self.levels, mai, 0 * mai]), self.noise_gain)
        tally = Tally.of(np.zeros(len(own), np.int64), powers.sum(axis=1))
        if self.batch.link.knows_channel:
            return tally
        error = power(own - self.believed.mean(axis=1, keepdims=True)) * self.levels
        return replace(tally, mismatch=tuple(over_noise(error, self.noise_gain).sum(0).tolist()))


def count_walsh(batch: Batch, rng: np.random.Generator) -> Tally:
    """The chain's ``Stage`` for a batch from ``on_subcarriers``."""
    link = batch.link
    downlink = WalshDownlink.of(batch)
    estimates = downlink.estimates(downlink.true)
    variances = downlink.variances(estimates) if link.fec else downlink.noise_variances[..., None]
    if link.bits_per_symbol == 1:  # Noise in quadrature changes no decision and no LLR.
        estimates = np.ascontiguousarray(estimates.real)
    streams = estimates.reshape(-1, link.window).view(np.float64)
    add_normal(streams, np.sqrt(downlink.noise_variances / 2).ravel(), rng)
    return batch.data.with_errors(downlink.measures(), estimates, variances)
