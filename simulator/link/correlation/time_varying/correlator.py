"""What stays fixed in a frame whose gains vary: the correlations of its fingers and its rays.

Within a symbol, a path's gain is a few tones at fixed node frequencies, from ``node_gains``. A
*ray* is one path at one node. Its correlation with a finger holds for the whole frame, and the tap
at symbol n is the sum over fingers and rays of

    conj(weight[finger, n]) gram[finger, lag, ray] gain[ray, n + lag].

Subcarriers that the filters weigh apart are *groups*.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.packs import aligned_empty
from simulator.kernels.sums import fill_phasors
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.transmitter.signatures import Signatures

POOL_BYTES = 128 * 2**20  # The table of a larger pool is made anew for each frame's codes.
BLOCK_BYTES = 2 * 2**20  # Of one block of a Gram array, which should stay in the cache.


class Side(NamedTuple):
    """The filters or the arrivals of some frames.

    Attributes:
        offsets: ``[frame, user]``.
        paths: ``[path]``, the delays of the fingers or paths.
        channels: ``[frame, user, antenna, path, band, node, channel]``, where a few weighted sums
            of the paths stand in for them as the fingers or rays. Filters have one node.
    """

    offsets: Real
    paths: Real
    channels: Complex | None

    def part(self, frames: slice, users: slice) -> "Side":
        """Some of its frames and users."""
        channels = None if self.channels is None else self.channels[frames, users]
        return Side(self.offsets[frames, users], self.paths, channels)


class Block(NamedTuple):
    """The Gram array of some frames and outputs.

    Attributes:
        gram: ``[frame, antenna or 1, band, output, finger, lag, sender, ray]``. Where the groups
            share one band of gains, each group of each finger counts as a finger.
    """

    frames: slice
    outputs: slice
    gram: Complex


@dataclass(frozen=True)
class TimeVaryingCorrelator(ABC):
    """Correlates fingers with rays, from a table for each pair of codes.

    Attributes:
        nodes: Their frequencies, in cycles per chip.
        groups: M if the filters weigh the subcarriers apart, or else 1.
        sums_fingers: Whether the filters may have ``channels`` where the arrivals have none.
    """

    sums_fingers: ClassVar[bool] = False
    geometry: Geometry
    nodes: tuple[float, ...]
    groups: int

    @abstractmethod
    def bytes(self, codes: int) -> int:
        """The memory that the table for so many codes takes."""

    @abstractmethod
    def build(self, wanted: Complex, sent: Complex) -> Complex:
        """The table for two sets of ``[code, subcarrier, chip]``."""

    @abstractmethod
    def gram(
        self,
        shape: tuple[int, ...],
        table: Complex,
        pairs: Integers,
        senders: Integers,
        filters: Side,
        arrivals: Side,
        *,
        mutual: bool,
    ) -> Complex:
        """Return the Gram array of a ``Block``, which has that shape.

        Args:
            pairs: ``[frame, output, sender]``, the index of the two codes in the table.
            senders: ``[output, sender]``, the user that each sender is.
            mutual: Whether the outputs are all the users, with fingers that are just their paths.
        """

    def keeps_table(self, codes: int, users: int) -> bool:
        """Whether one table for a pool of so many codes serves all the frames."""
        return self.bytes(codes) <= max(POOL_BYTES, self.bytes(users))

    def frame_tables(
        self, filters: Response, arrivals: Response
    ) -> Iterator[tuple[slice, Complex]]:
        """Yield a slice of the frames and their tables, which are indexed by user and not by code.

        Only the entries that each frame meets need be filled, and the next may overwrite them.
        """
        table = None
        for frame, codes in enumerate(arrivals.codes):
            if table is None or (codes != arrivals.codes[frame - 1]).any():
                table = self.build(filters.signatures.take(codes), arrivals.signatures.take(codes))
            yield slice(frame, frame + 1), table

    def blocks(
        self,
        filters: Response,
        arrivals: Response,
        bands: int,
        outputs: int,
        finger_channels: Complex | None = None,
        ray_channels: Complex | None = None,
        *,
        own: bool = False,
    ) -> Iterator[Block]:
        """Yield the Gram array for the first ``outputs`` filters, block by block.

        Args:
            filters, arrivals: Their codes, offsets and paths.
            bands: Those of the arrivals' gains: 1, or the groups.
            finger_channels, ray_channels: As in ``Side``.
            own: Whether only each filter's own symbol is wanted, as the one sender at lag 0.
        """
        users = arrivals.codes.shape[1]
        wanted = Side(filters.offsets, filters.paths, finger_channels)
        sent = Side(arrivals.offsets, arrivals.paths, ray_channels)
        senders = np.arange(outputs)[:, None] if own else np.tile(np.arange(users), (outputs, 1))
        antennas = 1
        fingers = len(filters.paths) * self.groups // bands
        rays = len(arrivals.paths) * len(self.nodes)
        if finger_channels is not None:
            antennas = finger_channels.shape[2]
            fingers = finger_channels.shape[-1]
        if ray_channels is not None:
            antennas = ray_channels.shape[2]
            rays = ray_channels.shape[-1]
        each = fingers, 1 if own else 2 * self.geometry.reach + 1, senders.shape[1], rays
        at_once = max(1, BLOCK_BYTES // (16 * antennas * bands * int(np.prod(each))))
        mutual = (
            not own
            and min(outputs, at_once) == users
            and filters.signatures is arrivals.signatures
            and np.array_equal(filters.paths, arrivals.paths)
            and np.array_equal(filters.offsets, arrivals.offsets)
        )
        for part, table, rows, columns in self._tables(filters, arrivals):
            pairs = rows[:, :outputs, None] + columns[:, senders]
            step = max(1, at_once // outputs)
            for start in range(0, len(pairs), step):
                some = pairs[start : start + step]
                frames = slice(part.start + start, part.start + start + len(some))
                for first in range(0, outputs, at_once):
                    which = slice(first, min(first + at_once, outputs))
                    gram = self.gram(
                        (len(some), antennas, bands, which.stop - first, *each),
                        table,
                        plain(some[:, which]),
                        senders[which],
                        wanted.part(frames, which),
                        sent.part(frames, slice(users)),
                        mutual=mutual,
                    )
                    yield Block(frames, which, gram)

    def finger_outputs(self, fingers: Response, arrivals: Response, gains: Complex) -> Complex:
        """Return each finger's own output for one lone symbol from every user.

        Args:
            gains: As ``node_gains`` gives them for that symbol, without the last axis.

        Returns:
            ``[frame, user, antenna, finger, group]``.
        """
        frames, users, antennas, _, bands, _ = gains.shape
        lone = replace(self, geometry=replace(self.geometry, lone=True))
        shape = (frames, users, antennas, len(fingers.paths), self.groups)
        outputs = np.empty(shape, np.complex128)
        for block in lone.blocks(fingers, arrivals, bands, users, None, gains[..., None]):
            part = outputs[block.frames, block.outputs]
            part[:] = block.gram.sum(axis=(5, 6, 7)).transpose(0, 3, 1, 4, 2).reshape(part.shape)
        return outputs

    def _tables(
        self, filters: Response, arrivals: Response
    ) -> Iterator[tuple[slice, Complex, Integers, Integers]]:
        """Yield some frames, their table, and two indices ``[frame, user]``.

        A pair's place in the table is the first index of its filter plus the second of its sender.
        """
        frames, users = arrivals.codes.shape
        pool = arrivals.signatures
        if self.keeps_table(pool.size, users):
            streams = replace(self, geometry=replace(self.geometry, lone=False))  # The same table.
            table = _pool_table(streams, filters.signatures, pool)
            yield slice(0, frames), table, arrivals.codes * pool.size, arrivals.codes
            return
        for part, table in self.frame_tables(filters, arrivals):
            each = np.arange(arrivals.codes[part].size).reshape(-1, users)
            yield part, table, each * users, each % users


def phasors(cycles: Real) -> Complex:
    """exp(j 2 pi cycles), in an array for the compiled loops."""
    values = aligned_empty(*cycles.shape)
    fill_phasors(values.reshape(-1), cycles.ravel())
    return values


def plain(array: Any) -> Any:
    """Make an array contiguous and writable, so that one compiled loop serves every call."""
    return np.require(array, requirements=["C", "W"])


@lru_cache(maxsize=3)  # A link has one each for the truth, the receiver's belief and the noise.
def _pool_table(
    correlator: TimeVaryingCorrelator, filters: Signatures, arrivals: Signatures
) -> Complex:
    every = np.arange(arrivals.size)
    return correlator.build(filters.take(every), arrivals.take(every))
