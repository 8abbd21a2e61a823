"""The filters' outputs from the codes' correlations. The analytic engine starts from them too."""

from dataclasses import dataclass, field

import numpy as np

from simulator.arrays import Complex
from simulator.caching import cached_property
from simulator.engines.fast.time_varying import TimeVaryingChannel
from simulator.engines.fast.training import train
from simulator.engines.measures import LinearOutputs
from simulator.kernels.taps import convolve
from simulator.link.channel.realization import Draw
from simulator.link.frames import perfect_knowledge, true_channel
from simulator.link.model import Link
from simulator.link.receiver.rake import FilterBank
from simulator.link.training import Training


@dataclass(eq=False)
class ExactTaps:
    """The ``Propagator`` that works from the codes' correlations."""

    link: Link
    draw: Draw
    _couplings: dict[FilterBank, Complex] = field(default_factory=dict)
    _received: tuple[FilterBank, Complex, Complex] | None = field(default=None, init=False)

    @cached_property
    def time_varying(self) -> TimeVaryingChannel:
        """The channel, where its gains vary in time."""
        return TimeVaryingChannel(self.link, self.draw)

    def train(self, rng: np.random.Generator | None) -> Training:
        """See ``Propagator``."""
        return train(self.link, self.draw, rng)

    def despread(
        self, bank: FilterBank, symbols: Complex, rng: np.random.Generator | None
    ) -> Complex:
        """The coupling times the symbols, plus noise with its true covariance."""
        coupling = self.coupling(bank)
        if rng is None:
            return self.noiseless_outputs(bank, symbols).copy()
        noise = bank.factored.noise_symbols(rng, 1, self.link.noise_density)[:, 0]
        if coupling is bank.covariance:
            return convolve(coupling, np.add(noise, symbols, out=noise))
        return self.noiseless_outputs(bank, symbols) + convolve(bank.covariance, noise)

    def noiseless_outputs(self, bank: FilterBank, symbols: Complex) -> Complex:
        """The coupling times the symbols. The last result is kept, and neither may be changed."""
        last = self._received
        if last is None or last[0] is not bank or last[1] is not symbols:
            last = self._received = bank, symbols, convolve(self.coupling(bank), symbols)
        return last[2]

    def coupling(self, bank: FilterBank) -> Complex:
        """The receiver's own, unless what it believes is not the truth."""
        link = self.link
        if link.knows_channel:
            return bank.coupling
        if bank not in self._couplings:
            self._couplings[bank] = self._true_coupling(bank)
        return self._couplings[bank]

    def _true_coupling(self, bank: FilterBank) -> Complex:
        link = self.link
        if link.channel.varying:
            return self.time_varying.coupling(bank)
        truth = true_channel(link, self.draw)
        taps = link.waveform.couple(link.geometry, bank.filters[0], truth, link.users)
        return taps.dense(link.reach)[:, None]


def matched_outputs(link: Link, draw: Draw, bank: FilterBank | None = None) -> LinearOutputs:
    """The outputs of the measured users' filters; by default, of those for the true gains."""
    bank = bank or perfect_knowledge(link, draw)
    measured = (slice(None), slice(link.measured))
    filters = bank.filters[0]
    believed = bank.believed[0]
    taps = link.waveform.couple(link.geometry, filters, true_channel(link, draw), link.measured)
    expected = None
    if not link.knows_channel:
        expected = link.waveform.own_gains(link.geometry, filters, believed)[measured]
    own = taps.own if expected is None else expected
    noise_gain = own.real if bank.matched else bank.noise_gain[measured][..., 0]
    return LinearOutputs(taps, np.ascontiguousarray(noise_gain), expected)
