"""The exact shortcut: the filters' outputs are a few taps times the symbols, plus noise."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from simulator.arrays import Complex
from simulator.engines import adaptive, chain, memory
from simulator.engines.base import Engine
from simulator.engines.fast.array import ExactArrays, exact_bytes
from simulator.engines.fast.coded import coded_bytes, count_coded, decodes_alone
from simulator.engines.fast.counting import count_errors
from simulator.engines.fast.moving import MovingChannel, moving_bytes, unfollowed
from simulator.engines.measures import LinearOutputs
from simulator.engines.tally import Tally
from simulator.engines.waveform.signal import SampledSignal
from simulator.link.channel.realization import Draw
from simulator.link.correlation.taps import convolve
from simulator.link.frames import (
    Training,
    finger_gram,
    perfect_knowledge,
    timing_errors,
    true_channel,
)
from simulator.link.gaussian import complex_normal
from simulator.link.model import Link
from simulator.link.receiver.estimation import from_columns, to_columns
from simulator.link.receiver.rake import FilterBank
from simulator.link.transmitter.modulation import constellation, random_labels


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
        if link.channel.varying:
            return MovingChannel(link, draw).count_matched(rng)
        outputs = matched_outputs(link, draw)
        labels = random_labels(rng, (len(draw), link.users, link.window), link.bits_per_symbol)
        modem = constellation(link.modulation)
        return outputs.tally(
            count_errors(outputs, link.noise_density, labels, link.guard, modem, rng)
        )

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
            return memory.taps_bytes(link) + moving_bytes(link)
        return memory.chain_bytes(link, factored=True) + moving_bytes(link)

    def most_frames(self, link: Link) -> int:
        """See ``Engine``."""
        return adaptive.most_frames(link) if link.receiver.adapts else super().most_frames(link)

    def releases_gil(self, link: Link) -> bool:
        """See ``Engine``."""
        return decides_alone(link) or decodes_alone(link)


def decides_alone(link: Link) -> bool:
    """Whether each decision rests on one output, so that its noise may be drawn by itself."""
    receiver = link.receiver
    return not (receiver.multiuser or receiver.pilot_energy or link.fec)


def matched_outputs(link: Link, draw: Draw) -> LinearOutputs:
    """The outputs of the measured users' filters, for a receiver that is told the gains."""
    bank, measured = perfect_knowledge(link, draw), (slice(None), slice(link.measured))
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
        """The fingers' Gram matrix times the gains, plus noise with that covariance.

        Fingers that are not matched to the arrivals get the samples of the training instead.
        """
        link, draw, senders = self.link, self.draw, slice(self.link.pilots.senders)
        mistimed = link.receiver.estimates_delays or link.receiver.largest_timing_error
        mistimed = mistimed or link.channel.varying
        if mistimed or link.waveform.equalises_subcarriers or link.signatures.layout.extension:
            return SampledSignal(link, draw).train(rng)
        gram = finger_gram(link, draw.codes[:, senders], draw.delays[:, senders])
        sent = (draw.gains * link.pilots.symbols[:, None, None, None])[:, senders]
        outputs = gram @ to_columns(sent, link.bands)
        if rng is not None:
            values, vectors = np.linalg.eigh(gram)
            deviations = np.sqrt(link.noise_density * values.clip(0))[..., None]
            outputs += vectors @ (complex_normal(rng, outputs.shape) * deviations)
        return Training(from_columns(outputs, sent.shape), timing_errors(draw))

    def despread(
        self, bank: FilterBank, symbols: Complex, rng: np.random.Generator | None
    ) -> Complex:
        """The coupling times the symbols, plus noise with its true covariance."""
        outputs = convolve(self.coupling(bank), symbols)
        if rng is not None:
            outputs += bank.factored.noise(rng) * np.sqrt(self.link.noise_density)
        return outputs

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
            return MovingChannel(link, self.draw).coupling(bank)
        truth = true_channel(link, self.draw)
        taps = link.waveform.couple(link.geometry, bank.filters[0], truth, link.users)
        return taps.dense(link.reach)[:, None]
