"""Collect the faults of a code file, so that one message lists them all."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Flags
from simulator.codes.limits import MAX_LISTED
from simulator.errors import InputError


@dataclass
class FileProblems:
    """Gathers the faults of a file, to report them together."""

    listed: list[str] = field(default_factory=list)
    count: int = 0

    def add(self, message: str) -> None:
        self.count += 1
        if len(self.listed) < MAX_LISTED:
            self.listed.append(message)

    def add_chips(self, wrong: Flags, values: NDArray[Any], advice: str) -> None:
        """One fault for each flagged entry of ``[code, subcarrier, chip]``."""
        total = int(np.count_nonzero(wrong))
        listed = 0
        flat = wrong.ravel()
        start = 0
        while listed < min(total, MAX_LISTED):
            start += int(flat[start:].argmax()) + 1
            k, m, i = np.unravel_index(start - 1, wrong.shape)
            self.add(f"code {k}, subcarrier {m}, chip {i} is {values[k, m, i]:g}; {advice}")
            listed += 1
        self.count += total - listed

    def check(self) -> None:
        """Raise them, if there are any."""
        if self.count == 1:
            raise InputError(self.listed[0])
        if self.count:
            more = self.count - len(self.listed)
            lines = [f"{self.count} problems", *self.listed]
            if more:
                lines.append(f"and {more} more")
            raise InputError("\n".join(lines))
