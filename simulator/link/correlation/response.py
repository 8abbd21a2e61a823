"""Each user's code over several paths: a channel, true or believed, or a RAKE filter."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.link.transmitter.signatures import Signatures


@dataclass(frozen=True, eq=False)
class Response:
    """What one symbol of each user looks like at the receiver, or what a filter looks for.

    Attributes:
        signatures: The pool of codes.
        codes: ``[frame, user]``, indices into that pool.
        offsets: ``[frame, user]``, when symbol 0 begins on the first path, in chips.
        paths: ``[path]``, the delay of each after that.
        gains: ``[frame, user, antenna, path, band]``.
        rows: ``[frame, user, band]``, a real factor on each row of the code, if there is any.
    """

    signatures: Signatures
    codes: Integers
    offsets: Real
    paths: Real
    gains: Complex
    rows: Real | None = None

    @property
    def weights(self) -> Complex:
        """The gains times the factors on the rows."""
        return self.gains if self.rows is None else self.gains * self.rows[:, :, None, None, :]

    @property
    def scales_rows(self) -> bool:
        """Whether the rows have different factors."""
        return self.rows is not None and self.rows.shape[-1] > 1

    def equals(self, other: "Response") -> bool:
        """Whether another response of the same users is this one. Their taps are then Hermitian."""
        if self.signatures is not other.signatures or self.rows is not other.rows:
            return False
        pairs = zip(
            (self.codes, self.offsets, self.paths, self.gains),
            (other.codes, other.offsets, other.paths, other.gains),
            strict=True,
        )
        return all(
            a.__array_interface__ == b.__array_interface__ or np.array_equal(a, b) for a, b in pairs
        )

    def alone(self) -> "Response":
        """The same with each user of each frame as a frame of its own."""
        codes = self.codes.reshape(-1, 1)
        offsets = self.offsets.reshape(-1, 1)
        gains = self.gains.reshape(len(codes), 1, *self.gains.shape[2:])
        rows = None if self.rows is None else self.rows.reshape(len(codes), 1, -1)
        return replace(self, codes=codes, offsets=offsets, gains=gains, rows=rows)


@dataclass(frozen=True, eq=False)
class BySymbol:
    """One response for a whole frame, or one for each of its symbols. It is indexed by symbol.

    Attributes:
        joined: All of them as one, which has the frames of each symbol in turn.
        frames: The frames of each.
    """

    joined: Response
    frames: int

    def __len__(self) -> int:
        return len(self.joined.codes) // self.frames

    def __iter__(self) -> Iterator[Response]:
        return (self[symbol] for symbol in range(len(self)))

    def __getitem__(self, symbol: int) -> Response:
        return self.span(symbol, symbol + 1)

    def span(self, first: int, last: int) -> Response:
        """The responses from one symbol up to another, joined."""
        whole = self.joined
        part = slice(first * self.frames, last * self.frames)
        if first == 0 and last >= len(self):
            return whole
        rows = None if whole.rows is None else whole.rows[part]
        codes = whole.codes[part]
        offsets = whole.offsets[part]
        gains = whole.gains[part]
        return replace(whole, codes=codes, offsets=offsets, gains=gains, rows=rows)

    @property
    def weights(self) -> Complex:
        """``[frame, user, antenna, path, band, symbol or 1]``: the ``weights`` of them all."""
        weights = self.joined.weights
        return np.moveaxis(weights.reshape(-1, self.frames, *weights.shape[1:]), 0, -1)
