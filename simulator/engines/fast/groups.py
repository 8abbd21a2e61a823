"""When the groups of a grid can be run apart, which the fast and the analytic engine both do."""

from collections.abc import Iterator

from simulator.engines.fast.subcarriers import detects_alike
from simulator.link.blocks import setting_of
from simulator.link.groups import flat_groups, misalignments, sampled_groups
from simulator.link.model import Link


def groups_unsupported(link: Link, engine: str) -> Iterator[str]:
    """Each reason why ``flat_groups`` is not the whole truth of a link on a grid."""
    moving = (block for block in link.blocks if not block.traits.time_invariant)
    leaks = [f"{setting_of(block)} makes the gains vary" for block in moving]
    but = ""
    if engine == "fast" and link.channel.varying:
        but = ", or else for aligned users with a linear receiver, sic or pic"
    for reason in (*misalignments(link), *leaks):
        yield (
            f"{engine} runs link.fft_size only where nothing leaks between subcarriers{but}, and "
            f"here {reason}; use waveform or auto"
        )
    if link.receiver.traits.zero_forcing and not detects_alike(sampled_groups(link)):
        yield f"{engine} cannot decorrelate dependent codes on a grid; use waveform or auto"


def flat_bytes(link: Link) -> int:
    """About the memory that ``flat_draw`` takes for one draw."""
    fingers = len(flat_groups(link).paths)
    return 48 * link.users * link.receiver.antennas * fingers * link.streams * link.subcarriers
