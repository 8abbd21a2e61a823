"""Sums over frames: all that is kept of a simulation."""

from dataclasses import dataclass, fields
from operator import add

from simulator.arrays import Integers, Real


@dataclass(frozen=True)
class Tally:
    """Sums over frames. Squares are those of a frame's total, since the frame is the sample.

    Attributes:
        errors: Wrong information bits; from the analytic engine, their expected number, with
            the weights of importance sampling where it uses that.
        signal, mai, isi: ``[measured user]``, powers at an output whose noise power is N0.
        block_errors: Wrong codewords.
        raw_errors: Wrong bits before the decoder.
        pilot_error: The mean square error of each frame's estimated gains.
        dependent: Frames whose signatures were linearly dependent.
        unsettled: Frames in which the detector's answer depended on the frame's ends.
        undetermined: Frames whose training could not tell all the gains apart.
        mismatch: ``[measured user]``, the power of the receiver's error in the wanted symbol's
            gain and of an amplifier's distortion, on the scale of ``signal``. It is empty where
            the receiver knows the channel.
        timing_error: The mean square error of each frame's estimated delays, in chips.
        call_errors_squared: For a user's own link, the squares of the errors in each call of its
            function, which show whether the frames of one call are independent.
        exact: The sums are means over all draws, as one frame; there is nothing left to sample.
    """

    frames: int = 0
    errors: float = 0
    errors_squared: float = 0
    signal: tuple[float, ...] = ()
    mai: tuple[float, ...] = ()
    isi: tuple[float, ...] = ()
    block_errors: float = 0
    block_errors_squared: float = 0
    raw_errors: int = 0
    pilot_error: float = 0
    dependent: int = 0
    unsettled: int = 0
    undetermined: int = 0
    mismatch: tuple[float, ...] = ()
    timing_error: float = 0
    call_errors_squared: float = 0
    exact: bool = False

    @classmethod
    def of(cls, errors: Integers | Real, powers: Real) -> "Tally":
        """From the errors of each frame, and the powers as ``Taps.powers`` gives them."""
        signal, mai, isi = map(tuple, powers.tolist())
        squares = float((errors.astype(float) ** 2).sum())
        return cls(len(errors), errors.sum().item(), squares, signal, mai, isi)

    def __add__(self, other: "Tally") -> "Tally":
        if not self.frames:
            return other
        pairs = ((getattr(self, each.name), getattr(other, each.name)) for each in fields(self))
        *sums, _ = (tuple(map(add, a, b)) if isinstance(a, tuple) else a + b for a, b in pairs)
        return Tally(*sums)  # type: ignore[arg-type]
