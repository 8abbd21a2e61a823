"""What an engine is."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from simulator.engines.pieces import whole_frame_bytes
from simulator.engines.tally import Tally
from simulator.link.blocks import other_than, setting_of
from simulator.link.channel.realization import Draw
from simulator.link.model import Link
from simulator.phy.block import Block


class Engine(ABC):
    """A way from a link and a draw of its channel to a tally.

    Attributes:
        name: Its name in a configuration.
        counts_errors: False where a tally holds expected errors, with no counting noise.
        stands_in_for: The exact types of the blocks whose effect it works out without applying
            them. It refuses every other. ``None`` is for the engine that applies them all.
        refusal: What it then says, with ``{}`` for the block's key.
    """

    name: ClassVar[str]
    counts_errors: ClassVar[bool] = True
    stands_in_for: ClassVar[frozenset[type[Block]] | None] = None
    refusal: ClassVar[str] = "has no shortcut for {}; use waveform or auto"

    @abstractmethod
    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """The tally of the frames of a draw."""

    @abstractmethod
    def frame_bytes(self, link: Link) -> int:
        """About the most memory that one row of a draw can take, which is most often a frame."""

    def least_bytes(self, link: Link) -> int:
        """About the memory that the smallest batch takes: one frame, with all its draws."""
        return whole_frame_bytes(link, self.frame_bytes(link))

    def unsupported(self, link: Link) -> Iterator[str]:
        """Each reason why the engine cannot run a link, with what to use instead."""
        if self.stands_in_for is not None:
            unnamed = other_than(link.blocks, self.stands_in_for)
            for setting in dict.fromkeys(map(setting_of, unnamed)):
                yield f"{self.name} {self.refusal.format(setting)}"
        yield from self.limits(link)

    def limits(self, link: Link) -> Iterator[str]:
        """The reasons that lie in the values of the blocks that it names, or in their pairing."""
        return iter(())

    def supports(self, link: Link) -> bool:
        """Whether the engine can run a link. ``unsupported`` says why not."""
        return not any(self.unsupported(link))

    def reduced(self, link: Link) -> Link:
        """The link whose taps the engine works out. It may be a simpler one, with the same bits."""
        return link

    def most_frames(self, link: Link) -> int:
        """The most rows of a draw in a batch that the engine's own cost allows."""
        return 2**30
