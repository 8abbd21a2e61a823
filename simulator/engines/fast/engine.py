"""The exact shortcut: the filters' outputs are a few taps times the symbols, plus noise."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Real
from simulator.engines import chain, memory
from simulator.engines.base import Engine
from simulator.engines.fast.counting import count_errors
from simulator.engines.tally import Tally
from simulator.link.channel.realization import Draw
from simulator.link.correlation.taps import Taps, convolve
from simulator.link.frames import finger_gram, perfect_knowledge, true_channel
from simulator.link.gaussian import complex_normal
from simulator.link.model import Link
from simulator.link.receiver.rake import FilterBank
from simulator.link.transmitter.modulation import constellation, random_labels


class FastEngine(Engine):
    """Counts errors through the exact taps of each frame."""

    name = "fast"

    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """See ``Engine``."""
        if not decides_alone(link):
            return chain.simulate(ExactTaps(link, draw), rng)
        taps, noise_gain = matched_taps(link, draw)
        labels = random_labels(rng, (len(draw), link.users, link.window), link.bits_per_symbol)
        modem = constellation(link.modulation)
        errors = count_errors(taps, noise_gain * link.noise_density, labels, link.guard, modem, rng)
        return Tally.of(errors, taps.powers(noise_gain))

    def unsupported(self, link: Link) -> Iterator[str]:
        """See ``Engine``."""
        return needs_still_gains(self.name, link)

    def frame_bytes(self, link: Link) -> int:
        """See ``Engine``."""
        if decides_alone(link):
            return memory.taps_bytes(link)
        return memory.chain_bytes(link, factored=True)

    def releases_gil(self, link: Link) -> bool:
        """See ``Engine``."""
        return decides_alone(link)


def needs_still_gains(engine: str, link: Link) -> Iterator[str]:
    """Why an engine that cannot follow moving gains cannot run a link."""
    moving = {
        "channel.fading.doppler": link.channel.fading.doppler,
        "channel.frequency_offset": np.any(link.channel.frequency_offset),
    }
    for key in filter(moving.get, moving):
        yield f"{engine} needs gains that hold still, but {key} moves them; use waveform or auto"


def decides_alone(link: Link) -> bool:
    """Whether each decision rests on one output, so that its noise may be drawn by itself."""
    return not link.receiver.multiuser and link.knows_channel and link.fec is None


def matched_taps(link: Link, draw: Draw) -> tuple[Taps, Real]:
    """The taps and the noise gain of the measured users' filters, for known channels."""
    bank = perfect_knowledge(link, draw)
    taps = link.waveform.couple(link.geometry, bank.filters[0], bank.believed[0], link.measured)
    noise_gain = taps.own.real if bank.matched else bank.noise_gain[:, : link.measured, 0]
    return taps, np.ascontiguousarray(noise_gain)


@dataclass(eq=False)
class ExactTaps:
    """The ``Propagator`` that works from the codes' correlations."""

    link: Link
    draw: Draw

    def train(self, rng: np.random.Generator | None) -> Complex:
        """The fingers' Gram matrix times the gains, plus noise with that covariance."""
        link, draw = self.link, self.draw
        gram = finger_gram(link, draw)
        sent = (draw.gains * link.pilots.symbols[:, None, None, None]).transpose(0, 4, 1, 3, 2)
        outputs = gram @ sent.reshape(*gram.shape[:3], -1)
        if rng is not None:
            values, vectors = np.linalg.eigh(gram)
            deviations = np.sqrt(link.noise_density * values.clip(0))[..., None]
            outputs += vectors @ (complex_normal(rng, outputs.shape) * deviations)
        return np.asarray(outputs.reshape(sent.shape).transpose(0, 2, 4, 3, 1))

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
        truth = true_channel(link, self.draw)
        taps = link.waveform.couple(link.geometry, bank.filters[0], truth, link.users)
        return taps.dense(link.reach)[:, None]
