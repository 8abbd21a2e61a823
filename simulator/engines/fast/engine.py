"""The exact shortcut: the filters' outputs are a few taps times the symbols, plus noise."""

import numpy as np

from simulator.arrays import Complex, Real
from simulator.engines import chain
from simulator.engines.fast.counting import count_errors
from simulator.engines.tally import Tally
from simulator.link.channel.fading import complex_normal
from simulator.link.channel.realization import Draw
from simulator.link.correlation.coupling import Response, couple, finger_gram
from simulator.link.correlation.taps import Taps, convolve
from simulator.link.model import Link
from simulator.link.receiver.estimation import pilot_symbols
from simulator.link.receiver.rake import Bank, perfect_knowledge
from simulator.link.transmitter.modulation import constellation, random_labels


def run(link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
    """Simulate the frames of a draw."""
    if not decides_alone(link):
        return chain.simulate(Correlations(), link, draw, rng)
    taps, noise_gain = matched_taps(link, draw)
    labels = random_labels(rng, (len(draw), link.users, link.window), link.bits_per_symbol)
    modem = constellation(link.modulation)
    errors = count_errors(taps, noise_gain * link.noise_density, labels, link.guard, modem, rng)
    return Tally.of(errors, taps.powers(noise_gain))


def decides_alone(link: Link) -> bool:
    """Whether each decision rests on one output, so that its noise may be drawn by itself."""
    return link.receiver.detector is None and not link.receiver.pilot_energy and link.fec is None


def matched_taps(link: Link, draw: Draw) -> tuple[Taps, Real]:
    """The taps and the noise gain of the measured users' filters, for known channels."""
    bank = perfect_knowledge(link, draw)
    taps = couple(link, draw, bank.filters[0], bank.channels[0], link.measured)
    noise_gain = taps.own.real if bank.matched else bank.noise_gain[:, : link.measured, 0]
    return taps, np.ascontiguousarray(noise_gain)


class Correlations:
    """The way from symbols to filter outputs through the correlation table: an ``Air``."""

    def train(self, link: Link, draw: Draw, rng: np.random.Generator | None) -> Complex:
        """The fingers' Gram matrix times the gains, plus noise with that covariance."""
        gram = finger_gram(link, draw)
        sent = draw.gains * pilot_symbols(link)[:, None, None]
        outputs = np.einsum("fmab,fbm->fam", gram, sent.reshape(len(draw), -1, sent.shape[-1]))
        if rng is not None:
            values, vectors = np.linalg.eigh(gram)
            noise = complex_normal(rng, values.shape) * np.sqrt(link.noise_density * values.clip(0))
            outputs += np.einsum("fmab,fmb->fam", vectors, noise)
        return np.asarray(outputs.reshape(sent.shape))

    def despread(self, bank: Bank, symbols: Complex, rng: np.random.Generator | None) -> Complex:
        """The coupling times the symbols, plus noise with its true covariance."""
        outputs = convolve(self.coupling(bank), symbols)
        if rng is not None:
            outputs += bank.factored.noise(rng) * np.sqrt(bank.link.noise_density)
        return outputs

    def coupling(self, bank: Bank) -> Complex:
        """The receiver's own, unless it has had to estimate the channel."""
        link, draw = bank.link, bank.draw
        if not link.receiver.pilot_energy:
            return bank.coupling
        return couple(link, draw, bank.filters[0], Response(draw.gains)).dense(link.reach)[:, None]
