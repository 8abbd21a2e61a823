"""The exact shortcut: the filters' outputs are a few taps times the symbols, plus noise."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from simulator.arrays import Complex
from simulator.engines import adaptive, chain, memory
from simulator.engines.base import Engine
from simulator.engines.fast.array import ExactArrays, exact_bytes
from simulator.engines.fast.coded import coded_bytes, count_coded, decodes_alone
from simulator.engines.fast.counting import count_errors
from simulator.engines.fast.moving import MovingChannel, moving_bytes, unfollowed
from simulator.engines.fast.training import samples_training, train
from simulator.engines.measures import LinearOutputs
from simulator.engines.tally import Tally
from simulator.link.channel.realization import Draw
from simulator.link.correlation.taps import convolve
from simulator.link.frames import (
    Training,
    perfect_knowledge,
    true_channel,
)
from simulator.link.model import Link
from simulator.link.receiver.cancellation import parallel, successive
from simulator.link.receiver.linear import decorrelator, lmmse
from simulator.link.receiver.rake import FilterBank
from simulator.link.transmitter.modulation import constellation, random_labels

SLOW_TRAINING_FRAMES = 128  # Samples, or a search in fractions of a chip, take long in each frame.


class FastEngine(Engine):
    """Counts errors through the exact taps of each frame."""

    name = "fast"

    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """See ``Engine``."""
        if link.receiver.adapts:
            return adaptive.simulate(ExactArrays, link, draw, rng)
        if decodes_alone(link):
            return count_coded(ExactTaps(link, draw), rng)
        if not decides_alone(link):
            return chain.simulate(ExactTaps(link, draw), rng)
        if link.channel.varying and not link.receiver.pilot_energy:
            return MovingChannel(link, draw).count_matched(None, rng)
        bank, training = chain.trained_or_told(ExactTaps(link, draw), rng)
        if link.channel.varying:
            return replace(MovingChannel(link, draw).count_matched(bank, rng), **training)
        outputs = matched_outputs(link, draw, bank)
        labels = random_labels(rng, (len(draw), link.users, link.window), link.bits_per_symbol)
        modem = constellation(link.modulation)
        errors = count_errors(outputs, link.noise_density, labels, link.guard, modem, rng)
        return replace(outputs.tally(errors), **training)

    def unsupported(self, link: Link) -> Iterator[str]:
        """See ``Engine``."""
        yield from unfollowed(link)
        yield from chain.needs_linear_link(self.name, link)

    def frame_bytes(self, link: Link) -> int:
        """See ``Engine``."""
        if link.receiver.adapts:
            return exact_bytes(link)
        if decodes_alone(link):
            return coded_bytes(link)
        if decides_alone(link):
            return memory.taps_bytes(link) + memory.training_bytes(link) + moving_bytes(link)
        if detects_compiled(link):
            return memory.detector_bytes(link) + moving_bytes(link)
        return memory.chain_bytes(link, factored=True) + moving_bytes(link)

    def most_frames(self, link: Link) -> int:
        """See ``Engine``."""
        if link.receiver.adapts:
            return adaptive.most_frames(link)
        searches = link.receiver.estimates_delays and not link.geometry.whole
        slow = searches or samples_training(link)
        return SLOW_TRAINING_FRAMES if slow else super().most_frames(link)

    def releases_gil(self, link: Link) -> bool:
        """See ``Engine``."""
        compiled = decides_alone(link) or decodes_alone(link) or detects_compiled(link)
        return compiled and not samples_training(link)


def decides_alone(link: Link) -> bool:
    """Whether each decision rests on one output, so that its noise may be drawn by itself."""
    return not (link.receiver.multiuser or link.fec)


def detects_compiled(link: Link) -> bool:
    """Whether the link has one of the compiled multiuser detectors, on gains that hold still."""
    drops_chips = link.waveform.equalises_subcarriers or link.signatures.layout.extension
    linear = link.receiver.detector in (decorrelator, lmmse) and not drops_chips
    return (linear or link.receiver.detector in (successive, parallel)) and not link.channel.varying


def matched_outputs(link: Link, draw: Draw, bank: FilterBank | None = None) -> LinearOutputs:
    """The outputs of the measured users' filters; by default, of those for the true gains."""
    bank, measured = bank or perfect_knowledge(link, draw), (slice(None), slice(link.measured))
    filters, believed = bank.filters[0], bank.believed[0]
    taps = link.waveform.couple(link.geometry, filters, true_channel(link, draw), link.measured)
    expected = None
    if not link.knows_channel:
        expected = link.waveform.own_gains(link.geometry, filters, believed)[measured]
    own = taps.own if expected is None else expected
    noise_gain = own.real if bank.matched else bank.noise_gain[measured][..., 0]
    return LinearOutputs(taps, np.ascontiguousarray(noise_gain), expected)


@dataclass(eq=False)
class ExactTaps:
    """The ``Propagator`` that works from the codes' correlations."""

    link: Link
    draw: Draw
    _couplings: dict[FilterBank, Complex] = field(default_factory=dict)

    def train(self, rng: np.random.Generator | None) -> Training:
        """See ``Propagator``."""
        return train(self.link, self.draw, rng)

    def despread(
        self, bank: FilterBank, symbols: Complex, rng: np.random.Generator | None
    ) -> Complex:
        """The coupling times the symbols, plus noise with its true covariance."""
        coupling = self.coupling(bank)
        if rng is None:
            return convolve(coupling, symbols)
        noise = bank.factored.noise_symbols(rng, 1, self.link.noise_density)[:, 0]
        if coupling is bank.covariance:
            return convolve(coupling, np.add(noise, symbols, out=noise))
        return convolve(coupling, symbols) + convolve(bank.covariance, noise)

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
            return np.ascontiguousarray(MovingChannel(link, self.draw).coupling(bank))
        truth = true_channel(link, self.draw)
        taps = link.waveform.couple(link.geometry, bank.filters[0], truth, link.users)
        return taps.dense(link.reach)[:, None]
