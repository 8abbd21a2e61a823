"""One stream of a grid as a link by itself, for the models that choose and design codes.

Those models rate thousands of codes, and cannot afford every stream. Under fading one stream is
like any other, so they take the one in the middle of the band.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, field, replace

import numpy as np
from scipy.special import diric

from simulator.arrays import Complex, Integers, Real
from simulator.link.grid import Grid
from simulator.link.groups import misalignments, sampled_waveform
from simulator.link.model import Link
from simulator.link.waveforms.sampled import SampledOfdm

MOST_NEIGHBOURS = 8  # The nearest streams whose leakage a design counts.


@dataclass(frozen=True)
class _MiddleGroup(Grid):
    """A grid on which only the stream in the middle of the band is sent."""

    def streams(self, rows: int) -> int:
        """See ``Grid``."""
        return 1

    def bins(self, rows: int) -> Integers:
        """See ``Grid``."""
        every = Grid(*astuple(self)).bins(rows)
        return every[None, len(every) // 2]


@dataclass(frozen=True)
class OneStream(SampledOfdm):
    """The waveform of the middle stream.

    Attributes:
        leaks: Whether a chip can cover only a part of some window.
        neighbours: How many streams above it lie the nearest ones that leak into it.
        apart: ``chip_coupling`` is that from the stream so many above it.
    """

    leaks: bool = field(default=False, kw_only=True)
    neighbours: tuple[int, ...] = field(default=(), kw_only=True)
    apart: int = field(default=0, kw_only=True)

    def chip_coupling(self, lag: Real, received: Integers, sent: Integers) -> Complex:
        """The sum of the two tones' product over the window's samples that the chip covers."""
        framing = self.framing
        opens, closes = framing.covered(lag * framing.chip)
        count = closes - opens
        angle = 2 * np.pi * (self._sent_bins[sent] - framing.bins[0, received]) / framing.size
        total = (
            count * diric(angle, np.maximum(count, 1)) * np.exp(0.5j * angle * (opens + closes - 1))
        )
        return np.asarray(framing.captured / framing.size * total * self.rotations(lag, sent))

    def rotations(self, lag: Real, sent: Integers) -> Complex:
        """How a lag in chips rotates each sent row. The two arguments broadcast."""
        return np.asarray(np.exp(-2j * np.pi * self.bandwidth(1) * lag * self._sent_bins[sent]))

    @property
    def _sent_bins(self) -> Integers:
        return np.asarray(self.framing.bins[0] + self.apart * self.framing.stream_step)


def one_stream(link: Link) -> Link:
    """The link of a grid's middle stream, with no grid. Any other link stays as it is."""
    if link.grid is None:
        return link
    alone = sampled_waveform(replace(link, grid=_MiddleGroup(*astuple(link.grid))))
    others = sorted(range(-(link.streams // 2), (link.streams + 1) // 2), key=abs)[1:]
    leaks = any(misalignments(link))
    neighbours = tuple(others[:MOST_NEIGHBOURS]) if leaks else ()
    waveform = OneStream(
        alone.cyclic_prefix, alone.window, framing=alone.framing, leaks=leaks, neighbours=neighbours
    )
    return replace(link, grid=None, waveform=waveform)


def left_out(link: Link, neighbours: int) -> Iterator[str]:
    """What a model misses of a static link, if it counts the leakage of so many other streams."""
    if link.streams > neighbours + 1 and any(misalignments(link)):
        others = f"all but the {neighbours} nearest" if neighbours else "the other"
        yield f"the leakage from {others} streams"
    if link.streams > 1 and link.channel.fading.model is None and len(link.paths) > 1:
        yield "the differences between the streams' static channels"
