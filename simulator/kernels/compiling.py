"""Know when loops are being compiled, so that a run can say so and leave it out of its timings."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from simulator.kernels.shortcuts import compiler_shortcuts

LINGER_SECONDS = 0.5  # A link compiles several loops, with short pauses between them.


class CompileClock:
    """The time that this process has spent compiling. Numba compiles on one thread at a time."""

    def __init__(self) -> None:
        self._finished_seconds = 0.0
        self._began: float | None = None
        self._ended = -float("inf")

    @property
    def seconds(self) -> float:
        """All the time so far, with that of a loop that is under way."""
        began = self._began
        return self._finished_seconds + (0.0 if began is None else time.monotonic() - began)

    @property
    def running(self) -> bool:
        """Whether a loop is being compiled, or one was a moment ago."""
        return self._began is not None or time.monotonic() - self._ended < LINGER_SECONDS

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Time the compiling of a loop, and of those that it calls, and take the shortcuts."""
        if self._began is not None:
            yield
            return
        self._began = began = time.monotonic()
        try:
            with compiler_shortcuts():
                yield
        finally:
            self._ended = time.monotonic()
            self._began = None
            self._finished_seconds += self._ended - began


COMPILE_CLOCK = CompileClock()
