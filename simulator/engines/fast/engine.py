"""The exact shortcut: the filters' outputs are a few taps times the symbols, plus noise."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simulator.engines import adaptive, chain, memory
from simulator.engines.base import Engine
from simulator.engines.fast.array import ExactArrays, exact_bytes
from simulator.engines.fast.coded import coded_bytes, count_coded, is_coded_matched
from simulator.engines.fast.counting import count_errors
from simulator.engines.fast.moving import MovingChannel, moving_bytes, moving_unsupported
from simulator.engines.fast.propagator import ExactTaps, matched_outputs
from simulator.engines.fast.training import training_needs_samples
from simulator.engines.tally import Tally
from simulator.link import blocks
from simulator.link.channel.realization import Draw
from simulator.link.model import Link
from simulator.phy.modem import constellation, random_labels

SLOW_TRAINING_FRAMES = 128  # Samples, or a search in fractions of a chip, take long in each frame.


class FastEngine(Engine):
    """Counts errors through the exact taps of each frame."""

    name = "fast"
    stands_in_for = frozenset({
        blocks.Coding, blocks.Modulation, blocks.Spreading, blocks.ChipWaveform, blocks.UserDelays,
        blocks.CarrierPhases, blocks.FrequencyOffset, blocks.FixedPaths, blocks.FadingPaths,
        blocks.Doppler, blocks.PilotTraining, blocks.DelayEstimation, blocks.TimingError,
        blocks.MatchedFilter, blocks.LinearDetector, blocks.NonlinearDetector,
        blocks.AdaptiveReceiver,
    })  # fmt: skip

    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """See ``Engine``."""
        if link.receiver.adapts:
            return adaptive.simulate(ExactArrays, link, draw, rng)
        if is_coded_matched(link):
            return count_coded(ExactTaps(link, draw), rng)
        if not is_uncoded_matched(link):
            return chain.simulate(ExactTaps(link, draw), rng)
        if link.tracks_gains:
            return MovingChannel(link, draw).count_matched(None, rng)
        bank, training = chain.receiver_filters(ExactTaps(link, draw), rng)
        if link.channel.varying:
            return replace(MovingChannel(link, draw).count_matched(bank, rng), **training)
        outputs = matched_outputs(link, draw, bank)
        labels = random_labels(rng, (len(draw), link.users, link.window), link.bits_per_symbol)
        modem = constellation(link.modulation)
        errors = count_errors(outputs, link.noise_density, labels, link.guard, modem, rng)
        return replace(outputs.tally(errors), **training)

    def limits(self, link: Link) -> Iterator[str]:
        """See ``Engine``."""
        yield from moving_unsupported(link)

    def frame_bytes(self, link: Link) -> int:
        """See ``Engine``."""
        if link.receiver.adapts:
            return exact_bytes(link)
        if is_coded_matched(link):
            return coded_bytes(link)
        if is_uncoded_matched(link):
            return memory.taps_bytes(link) + memory.training_bytes(link) + moving_bytes(link)
        if has_compiled_detector(link):
            return memory.detector_bytes(link) + moving_bytes(link)
        return memory.chain_bytes(link, factored=True) + moving_bytes(link)

    def most_frames(self, link: Link) -> int:
        """See ``Engine``."""
        if link.receiver.adapts:
            return adaptive.most_frames(link)
        searches = link.receiver.estimates_delays and not link.geometry.whole
        slow = searches or training_needs_samples(link)
        return SLOW_TRAINING_FRAMES if slow else super().most_frames(link)

    def releases_gil(self, link: Link) -> bool:
        """See ``Engine``."""
        compiled = is_uncoded_matched(link) or is_coded_matched(link) or has_compiled_detector(link)
        return compiled and not training_needs_samples(link)


def is_uncoded_matched(link: Link) -> bool:
    """Whether each decision rests on one output, so that its noise may be drawn by itself."""
    return not (link.receiver.multiuser or link.fec)


def has_compiled_detector(link: Link) -> bool:
    """Whether the link has one of the compiled multiuser detectors, on gains that hold still."""
    traits = link.receiver.traits
    unmatched = traits.inverts and link.drops_prefix  # That solution is partly in NumPy.
    return traits.compiled and not unmatched and not link.channel.varying
