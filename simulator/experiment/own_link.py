"""A link that the user wrote as a function, as a job: call it, check it, and count its errors."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.codes.families import FAMILIES
from simulator.engines.effort import Step
from simulator.engines.tally import Tally
from simulator.errors import InputError
from simulator.experiment.jobs import Spans
from simulator.phy.user_functions import describe
from simulator.text import shown

Bits = NDArray[np.bool_]
WANTED = "return the sent and the decided bits, two arrays of one shape with the frames first"


class OwnLink:
    """The user's function, of which only one call runs at a time in each process.

    It may keep a buffer between calls, which two threads would spoil for each other unseen.

    Attributes:
        families: Those that the user has registered. The function may build one by its name, so
            they are registered again in each process that it travels to.
    """

    def __init__(self, function: Callable[..., Any], families: dict[str, Any]) -> None:
        FAMILIES.update(families)
        self.function = function
        self.families = families
        self.lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return OwnLink, (self.function, self.families)


@dataclass(frozen=True, eq=False)
class Calls:
    """The calls of the function at one point, each of which has random numbers of its own.

    Attributes:
        arguments: The point's value of each swept key.
        where: The point in words, such as `` at ebn0_db = 2``; empty if nothing is swept.
        seed: Any whole number. It should differ between points.
    """

    link: OwnLink
    arguments: dict[str, Any]
    where: str
    seed: int

    @property
    def who(self) -> str:
        """How a message names the function and the point."""
        return describe("function", self.link.function) + self.where

    def bits(self, call: int) -> tuple[Bits, Bits]:
        """The sent and the decided bits of the call with this index, each ``[frame, ...]``."""
        seed = np.random.SeedSequence(self.seed, spawn_key=(call,))
        rng = np.random.Generator(np.random.SFC64(seed))
        with self.link.lock:
            try:
                returned = self.link.function(rng, **self.arguments)
            except Exception as error:
                error.add_note(f"This was raised in {self.who}.")
                raise
            return _checked_pair(returned, self.who)


@dataclass(frozen=True, eq=False)
class FunctionJob:
    """The frames of one point, with a batch for each call. See ``jobs.Job``.

    Attributes:
        shape: ``[frame, ...]``, that of the bits of the first call, which every call must keep.
    """

    calls: Calls
    shape: tuple[int, ...]
    counts_errors = True
    table_bytes = 0

    @property
    def frame_bits(self) -> int:
        """The bits in a frame: all that lie behind the first axis."""
        return math.prod(self.shape[1:])

    @property
    def longest_step(self) -> Step:
        """The function itself, which may take any time."""
        return Step(math.inf, f"in a call of {self.calls.who}")

    def batch_size(self, start: int) -> int:
        """The frames of one call."""
        return self.shape[0]

    def run(self, spans: Spans) -> list[Tally]:
        """The tallies of some calls, each given by its first frame and the frames to count."""
        return [self._tally(start // self.shape[0], frames) for start, frames in spans]

    def _tally(self, call: int, frames: int) -> Tally:
        sent, decided = self.calls.bits(call)
        if sent.shape != self.shape:
            raise InputError(
                f"{self.calls.who} returned bits of the shape {self.shape} at first, and later "
                f"{sent.shape}; keep one shape for each point of the sweep"
            )
        wrong = sent[:frames] != decided[:frames]
        errors = wrong.reshape(frames, -1).sum(axis=1)
        total = int(errors.sum())
        squares = float(np.square(errors, dtype=float).sum())
        return Tally(frames, total, squares, call_errors_squared=total**2)


def _checked_pair(returned: Any, who: str) -> tuple[Bits, Bits]:
    if isinstance(returned, np.ndarray):
        raise InputError(f"{who} returned one array, of the shape {returned.shape}; {WANTED}")
    if not isinstance(returned, tuple | list):
        raise InputError(f"{who} returned {shown(returned)}; {WANTED}")
    if len(returned) != 2:
        raise InputError(f"{who} returned a {type(returned).__name__} of {len(returned)}; {WANTED}")
    sent = _checked_bits(returned[0], who, "sent")
    decided = _checked_bits(returned[1], who, "decided")
    if sent.shape != decided.shape:
        raise InputError(
            f"{who} returned sent bits of the shape {sent.shape} and decided bits of the shape "
            f"{decided.shape}; {WANTED}"
        )
    return sent, decided


def _checked_bits(value: Any, who: str, which: str) -> Bits:
    """The value as a new array of booleans, if it is an array of zeros and ones."""
    try:
        array = np.asarray(value)
    except ValueError:  # Its rows differ in length.
        array = np.asarray(None)
    if array.dtype.kind not in "biufc" or array.ndim == 0:
        raise InputError(f"{who} returned {shown(value)} as the {which} bits; {WANTED}")
    if array.size == 0:
        raise InputError(f"{who} returned no {which} bits, but the shape {array.shape}; {WANTED}")
    ones: Bits = array == 1
    others = ~ones & (array != 0)
    if others.any():
        raise InputError(
            f"{who} returned {array[others][0].item()!r} among the {which} bits; return only 0 and "
            "1, and not symbols or LLRs"
        )
    return ones
