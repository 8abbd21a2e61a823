"""The routes of the fast engine: which links each takes, what it runs, and the memory it needs.

A link takes the first route in ``ROUTES`` that accepts it. To add a route, write a subclass of
``ChainRoute`` and give it a line in that table, above the more general routes. It says which
links it ``accepts`` and its ``frame_bytes``, and supplies a ``propagator`` or a ``count``.

The memory and the most frames of a route set the size of its batches. Changing either therefore
changes the counts for a seed, though not their distribution.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np

from simulator.engines import adaptive, chain, memory
from simulator.engines.data import Data
from simulator.engines.fast import (
    coded,
    counting,
    subcarriers,
    time_varying,
    varying_subcarriers,
    walsh,
)
from simulator.engines.fast.array import ExactArrays, exact_bytes
from simulator.engines.fast.groups import flat_bytes
from simulator.engines.fast.intercarrier import VaryingSignal, rows_of_grid
from simulator.engines.fast.propagator import ExactTaps, matched_outputs
from simulator.engines.fast.training import training_needs_samples
from simulator.engines.pieces import send_in_pieces
from simulator.engines.tally import Tally
from simulator.link.channel.realization import Draw
from simulator.link.groups import flat_draw, flat_groups
from simulator.link.model import Link
from simulator.phy.modem import constellation

SLOW_TRAINING_FRAMES = 128  # Samples, or a search in fractions of a chip, take long in each frame.
TABLE_OPERATIONS = 2**30  # Those of the tables that a batch makes anew: about half a second.


class Route(ABC):
    """One way for the fast engine to get from a draw of the channel to a tally."""

    @abstractmethod
    def accepts(self, link: Link) -> bool:
        """Whether the route can run a link that the engine supports."""

    @abstractmethod
    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """Return the tally of the frames of a draw."""

    @abstractmethod
    def frame_bytes(self, link: Link) -> int:
        """About the most memory that one row of a draw can take."""

    @abstractmethod
    def most_frames(self, link: Link) -> int | None:
        """The most rows in a batch that the route's own cost allows, or ``None`` for any."""

    def reduced(self, link: Link) -> Link:
        """The link whose taps the route works out, which may be a simpler one."""
        return link


class VaryingSubcarriers(Route):
    """Aligned users whose subcarriers leak only for Doppler or an offset, on a grid or without."""

    def accepts(self, link: Link) -> bool:
        """See ``Route``."""
        return varying_subcarriers.has_varying_gains(link)

    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """See ``Route``."""
        groups = flat_groups(link) if link.grid else link
        rows = rows_of_grid(link, draw) if link.grid else draw

        def send(part: Draw, piece: Data | None) -> Tally:
            first = (part.first - rows.first) // link.streams
            signal = VaryingSignal(link, draw.part(first, first + len(part) // link.streams))
            propagator = varying_subcarriers.VaryingTraining(groups, part, signal=signal)
            return chain.simulate(propagator, rng, varying_subcarriers.count_varying, piece=piece)

        return send_in_pieces(send, groups, rows, rng, self.frame_bytes(link) // link.streams)

    def reduced(self, link: Link) -> Link:
        """See ``Route``."""
        return subcarriers.subcarrier_link(flat_groups(link) if link.grid else link)

    def frame_bytes(self, link: Link) -> int:
        """See ``Route``."""
        groups = flat_groups(link) if link.grid else link
        training = subcarriers.gains_bytes(groups) + memory.training_bytes(groups)
        return link.streams * (training + varying_subcarriers.varying_bytes(link))

    def most_frames(self, link: Link) -> int | None:
        """See ``Route``."""
        return None


class EachGroup(Route):
    """A grid on which nothing leaks. Each group of subcarriers is a row for some later route."""

    def accepts(self, link: Link) -> bool:
        """See ``Route``."""
        return link.grid is not None

    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """See ``Route``."""
        groups = flat_groups(link)
        return route_for(groups).run(groups, flat_draw(link, draw), rng)

    def reduced(self, link: Link) -> Link:
        """See ``Route``."""
        groups = flat_groups(link)
        return route_for(groups).reduced(groups)

    def frame_bytes(self, link: Link) -> int:
        """See ``Route``."""
        groups = flat_groups(link)
        return flat_bytes(link) + link.streams * route_for(groups).frame_bytes(groups)

    def most_frames(self, link: Link) -> int | None:
        """See ``Route``."""
        groups = flat_groups(link)
        most = route_for(groups).most_frames(groups)
        return None if most is None else most // link.streams


class AdaptiveReceiver(Route):
    """The adaptive receiver, which has no RAKE filters and therefore a sequence of its own."""

    def accepts(self, link: Link) -> bool:
        """See ``Route``."""
        return link.receiver.adapts

    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """See ``Route``."""

        def send(part: Draw, piece: Data | None) -> Tally:
            return adaptive.simulate(ExactArrays, link, part, rng, piece)

        return send_in_pieces(send, link, draw, rng, self.frame_bytes(link))

    def frame_bytes(self, link: Link) -> int:
        """See ``Route``."""
        return exact_bytes(link)

    def most_frames(self, link: Link) -> int | None:
        """See ``Route``."""
        return adaptive.most_frames(link)


class ChainRoute(Route):
    """A route through the shared chain, which draws the data and trains the receiver.

    A subclass may replace either of two stages: the ``propagator``, from the symbols to the
    filters' outputs, or ``count``, from the data and the filters to the errors.

    Attributes:
        trains_first: Whether the training takes its random numbers before the data do.
    """

    trains_first: ClassVar[bool] = False

    def propagator(self, link: Link, draw: Draw) -> chain.Propagator:
        """Return what stands in for the transmitter, the channel and the filters."""
        return ExactTaps(link, draw)

    def count(self, batch: chain.Batch, rng: np.random.Generator) -> Tally:
        """Return the errors and the measured powers of a batch."""
        return chain.detect_and_count(batch, rng)

    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """See ``Route``."""

        def send(part: Draw, piece: Data | None) -> Tally:
            propagator = self.propagator(link, part)
            first = self.trains_first
            return chain.simulate(propagator, rng, self.count, trains_first=first, piece=piece)

        return send_in_pieces(send, link, draw, rng, self.frame_bytes(link))

    def most_frames(self, link: Link) -> int | None:
        """See ``Route``."""
        if operations := time_varying.frame_table_operations(link):
            return min(TABLE_OPERATIONS // operations, SLOW_TRAINING_FRAMES)
        searches = link.receiver.estimates_delays and not link.geometry.whole
        return SLOW_TRAINING_FRAMES if searches or training_needs_samples(link) else None


class SubcarrierGains(ChainRoute):
    """Aligned users with one gain on each subcarrier, as they are after the FFT.

    The receiver is trained on the link as it is. The rest runs on the simpler link, by Hadamard
    transforms or by the stage of the first later route that accepts that link.
    """

    def accepts(self, link: Link) -> bool:
        """See ``Route``."""
        return subcarriers.has_subcarrier_gains(link) and subcarriers.detects_alike(link)

    def reduced(self, link: Link) -> Link:
        """See ``Route``."""
        return subcarriers.subcarrier_link(link)

    def propagator(self, link: Link, draw: Draw) -> chain.Propagator:
        """See ``ChainRoute``."""
        return subcarriers.SubcarrierTraining(link, draw)

    def count(self, batch: chain.Batch, rng: np.random.Generator) -> Tally:
        """See ``ChainRoute``."""
        if walsh.transforms_quicker(batch.link):
            return walsh.count_walsh(batch, rng)
        batch = subcarriers.on_subcarriers(batch)
        return self._later_route(batch.link).count(batch, rng)

    def frame_bytes(self, link: Link) -> int:
        """See ``Route``."""
        shared = subcarriers.gains_bytes(link) + memory.training_bytes(link)
        if walsh.transforms_quicker(link):
            return shared + walsh.walsh_bytes(link)
        reduced = self.reduced(link)
        later = self._later_route(reduced).frame_bytes(reduced)
        return shared + subcarriers.products_bytes(link) + later

    @staticmethod
    def _later_route(reduced: Link) -> ChainRoute:
        route = route_for(reduced)
        assert isinstance(route, ChainRoute)
        return route


class RareErrors(ChainRoute):
    """The uncoded matched receiver on a static channel, which draws only noise that can matter."""

    trains_first = True

    def accepts(self, link: Link) -> bool:
        """See ``Route``."""
        return _is_uncoded_matched(link) and not link.channel.varying

    def count(self, batch: chain.Batch, rng: np.random.Generator) -> Tally:
        """See ``ChainRoute``."""
        link = batch.link
        outputs = matched_outputs(link, batch.draw, batch.bank)
        modem = constellation(link.modulation)
        labels = batch.data.labels
        errors = counting.count_errors(outputs, link.noise_density, labels, link.guard, modem, rng)
        return outputs.tally().with_errors(errors, link.frame_rows)

    def frame_bytes(self, link: Link) -> int:
        """See ``Route``."""
        return memory.matched_bytes(link)


class TimeVaryingMatched(ChainRoute):
    """The uncoded matched receiver under Doppler or a frequency offset."""

    trains_first = True

    def accepts(self, link: Link) -> bool:
        """See ``Route``."""
        return _is_uncoded_matched(link) and link.channel.varying

    def count(self, batch: chain.Batch, rng: np.random.Generator) -> Tally:
        """See ``ChainRoute``."""
        return time_varying.count_uncoded(batch, rng)

    def frame_bytes(self, link: Link) -> int:
        """See ``Route``."""
        return memory.matched_bytes(link) + time_varying.time_varying_bytes(link)


class CodedMatched(ChainRoute):
    """The matched receiver with a code, where each user's noise is drawn by itself."""

    def accepts(self, link: Link) -> bool:
        """See ``Route``."""
        if not link.fec or link.receiver.multiuser:
            return False
        if not link.tracks_gains:
            return True
        # Where the filters follow the gains, the noise's covariance is known in two cases.
        if link.waveform.equalises_subcarriers:  # Symbols that share no chip share no noise.
            return link.period >= link.length
        return link.receiver.combining == "mrc" and not link.signatures.layout.extension

    def count(self, batch: chain.Batch, rng: np.random.Generator) -> Tally:
        """See ``ChainRoute``."""
        return coded.count_coded(batch, rng)

    def frame_bytes(self, link: Link) -> int:
        """See ``Route``."""
        return coded.coded_bytes(link)


class TrackingChain(ChainRoute):
    """The whole chain for filters that follow time-varying gains. All taps are found at once."""

    def accepts(self, link: Link) -> bool:
        """See ``Route``."""
        return link.tracks_gains

    def count(self, batch: chain.Batch, rng: np.random.Generator) -> Tally:
        """See ``ChainRoute``."""
        assert isinstance(batch.propagator, ExactTaps)
        bank = time_varying.TrackingBank.of(batch.propagator.time_varying)
        return chain.detect_and_count(replace(batch, trained=bank), rng)

    def frame_bytes(self, link: Link) -> int:
        """See ``Route``."""
        route = CompiledDetector() if link.receiver.traits.compiled else WholeChain()
        return route.frame_bytes(link)


class CompiledDetector(ChainRoute):
    """The whole chain with a compiled multiuser detector, which needs less memory than others."""

    def accepts(self, link: Link) -> bool:
        """See ``Route``."""
        return link.receiver.traits.compiled

    def frame_bytes(self, link: Link) -> int:
        """See ``Route``."""
        return memory.detector_bytes(link) + time_varying.time_varying_bytes(link)


class WholeChain(ChainRoute):
    """The whole chain on the exact taps, for any link that no other route takes."""

    def accepts(self, link: Link) -> bool:
        """See ``Route``."""
        return True

    def frame_bytes(self, link: Link) -> int:
        """See ``Route``."""
        return memory.chain_bytes(link, factored=True) + time_varying.time_varying_bytes(link)


ROUTES: tuple[Route, ...] = (
    VaryingSubcarriers(),
    EachGroup(),
    AdaptiveReceiver(),
    SubcarrierGains(),
    RareErrors(),
    TimeVaryingMatched(),
    CodedMatched(),
    TrackingChain(),
    CompiledDetector(),
    WholeChain(),
)


def route_for(link: Link) -> Route:
    """Return the first route that accepts a link. Nothing else chooses between routes."""
    return next(route for route in ROUTES if route.accepts(link))


def _is_uncoded_matched(link: Link) -> bool:
    """Whether each decision rests on one output, so that its noise may be drawn by itself."""
    return not (link.receiver.multiuser or link.fec)
