"""Each user's code over several paths: a channel, true or believed, or a RAKE filter."""

from dataclasses import dataclass

from simulator.arrays import Complex, Integers, Real
from simulator.link.transmitter.signatures import Signatures


@dataclass(frozen=True, eq=False)
class Response:
    """What one symbol of each user looks like at the receiver, or what a filter looks for.

    Attributes:
        signatures: The pool of codes.
        codes: ``[frame, user]``, places in that pool.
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
