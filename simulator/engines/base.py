"""What an engine is."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from simulator.engines.tally import Tally
from simulator.link.channel.realization import Draw
from simulator.link.model import Link


class Engine(ABC):
    """A way from a link and a draw of its channel to a tally.

    Attributes:
        name: Its name in a configuration.
        counts_errors: False where a tally holds expected errors, with no counting noise.
    """

    name: ClassVar[str]
    counts_errors: ClassVar[bool] = True

    @abstractmethod
    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """The tally of the frames of a draw."""

    @abstractmethod
    def frame_bytes(self, link: Link) -> int:
        """About the most memory that one frame can take."""

    def unsupported(self, link: Link) -> Iterator[str]:
        """Each reason why the engine cannot run a link, with what to use instead."""
        return iter(())

    def supports(self, link: Link) -> bool:
        """Whether the engine can run a link. ``unsupported`` says why not."""
        return not any(self.unsupported(link))

    def most_frames(self, link: Link) -> int:
        """The most frames in a batch that the engine's own cost allows."""
        return 2**30

    def releases_gil(self, link: Link) -> bool:
        """Whether the work is compiled, so that threads can share it."""
        return False
