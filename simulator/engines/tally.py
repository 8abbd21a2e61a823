"""Sums over frames: all that is kept of a simulation."""

from dataclasses import dataclass, fields, replace
from operator import add

from simulator.arrays import Integers, Real


@dataclass(frozen=True)
class Tally:
    """Sums over frames. Squares are those of a frame's total, since the frame is the sample.

    Where a frame has several rows, a route first measures each row as if it were a frame, and
    ends with ``in_frames_of``. The three counts of hard cases then stay those of rows.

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
        cut_short: Counted symbol periods in which the detector's search met its bound.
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
    cut_short: int = 0
    exact: bool = False

    @classmethod
    def of(cls, errors: Integers | Real, powers: Real) -> "Tally":
        """From the errors of each frame, and the powers as ``Taps.powers`` gives them."""
        signal, mai, isi = map(tuple, powers.tolist())
        return cls(len(errors), signal=signal, mai=mai, isi=isi).with_errors(errors)

    def with_errors(self, errors: Integers | Real, rows: int = 1) -> "Tally":
        """Set the errors from those of each row, where so many consecutive rows make a frame."""
        by_frame = errors.reshape(-1, rows).sum(axis=1)
        squares = float((by_frame.astype(float) ** 2).sum())
        return replace(self, errors=by_frame.sum().item(), errors_squared=squares)

    def in_frames_of(self, rows: int) -> "Tally":
        """Turn sums over rows into sums over frames, each of which has the mean of its rows.

        The errors must already have been counted by the frame.
        """
        if rows == 1:
            return self
        return replace(
            self,
            frames=self.frames // rows,
            signal=tuple(power / rows for power in self.signal),
            mai=tuple(power / rows for power in self.mai),
            isi=tuple(power / rows for power in self.isi),
            mismatch=tuple(power / rows for power in self.mismatch),
            pilot_error=self.pilot_error / rows,
            timing_error=self.timing_error / rows,
        )

    def __add__(self, other: "Tally") -> "Tally":
        if not self.frames:
            return other
        pairs = ((getattr(self, each.name), getattr(other, each.name)) for each in fields(self))
        *sums, _ = (tuple(map(add, a, b)) if isinstance(a, tuple) else a + b for a, b in pairs)
        return Tally(*sums)  # type: ignore[arg-type]
