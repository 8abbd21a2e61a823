"""Whether the error rate depends on the draw, which decides how far a sample can be trusted."""

from simulator.link.blocks import Alignment, CarrierPhases, MatchedFilter
from simulator.link.model import Link


def is_steady(link: Link) -> bool:
    """Whether every frame has the same chance of error, so that no bad draw can lie unseen."""
    return link.time_invariant and not any(
        block.traits.random and _draw_matters(link, index)
        for index, block in enumerate(link.blocks)
    )


def _draw_matters(link: Link, index: int) -> bool:
    """Whether the draw of the random block at this index can change the chance of error."""
    block = link.blocks[index]
    if isinstance(block, CarrierPhases) and block.common:
        # A common phase passes through linear blocks, and the receiver takes it off.
        return not all(later.traits.linear for later in link.blocks[index + 1 :])
    return link.can_interfere if isinstance(block, Alignment) else True


def errs_in_bursts(link: Link) -> bool:
    """Whether a multiuser detector can spread one noise peak or wrong decision over many bits."""
    return not link.has(MatchedFilter) and link.can_interfere
