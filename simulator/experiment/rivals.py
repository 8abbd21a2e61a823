"""An experiment with its first curve's rivals added, and what its reader must know of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from simulator.config.building.curves import LinkAtPoint
from simulator.config.keys.rivals import RIVALS, is_rival
from simulator.config.reading.source import Source
from simulator.link.blocks import setting_of
from simulator.link.waveforms.prefixed import PrefixedOfdm
from simulator.phy.impairments import UserImpairment

SUFFIX = "_compare"


def with_rivals(source: Source) -> Source:
    """The configuration with an entry for each rival that it lacks, under a name of its own."""
    entries = source.tree.get("codes")
    if not isinstance(entries, list) or not entries:
        return source  # Which validation refuses.
    present = {str(entry["rival"]).strip().lower() for entry in entries if is_rival(entry)}
    added = [{"rival": name} for name in RIVALS if name not in present]
    if not added:
        return source
    tree = source.tree | {"codes": [*entries, *added]}
    if isinstance(tree.get("name"), str | int | float):
        tree["name"] = f"{tree['name']}{SUFFIX}"
    return replace(source, tree=tree, stem=source.stem + SUFFIX)


def longer_chip_notices(curves: Mapping[str, Sequence[LinkAtPoint]]) -> Iterator[str]:
    """What a rival gains from more subcarriers, beyond its codes."""
    for label, points in curves.items():
        links = [point.link for point in points if point.chip_duration != 1]
        if any(isinstance(link.waveform, PrefixedOfdm) for link in links):
            yield (
                f"{label}: the cyclic prefix takes the same share of its longer chips, which keeps "
                "the bandwidth and the symbol rate equal, so it lasts longer than the others'."
            )
        own = [x for link in links for x in link.impairments if isinstance(x, UserImpairment)]
        if own:
            yield (
                f"{label}: the functions of {setting_of(own[0])} are given the time in its own, "
                "longer chips, so whatever they do in a chip is slower than for the others."
            )
        if any(link.channel.fading.independent for link in links):
            yield (
                f"{label}: each of its narrower subcarriers fades by itself, so it has more "
                "diversity than the others; to give all one channel, use link.waveform: ofdm "
                "with paths or a profile."
            )
