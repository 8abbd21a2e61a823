"""An experiment with its first curve's rivals added, and what its reader must know of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from simulator.config.building.curves import LinkAtPoint
from simulator.config.keys.rivals import RIVALS, RivalSettings, is_rival
from simulator.config.reading.source import Source
from simulator.config.validation.points import Validated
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


def unequal_rate_notices(
    config: Validated, curves: Mapping[str, Sequence[LinkAtPoint]]
) -> Iterator[str]:
    """The rivals whose rows fill a grid less well, or better, than the first curve's do."""
    first = {tuple(x.cells.items()): x.link for x in next(iter(curves.values()), [])}
    for (entry, _), (label, points) in zip(config.base.curves, curves.items(), strict=True):
        for point in points if isinstance(entry, RivalSettings) else ():
            link = point.link
            other = first.get(tuple(point.cells.items()), link)
            filled = link.streams * link.subcarriers
            others_filled = other.streams * other.subcarriers
            if link.grid and filled != others_filled:
                yield (
                    f"{label}: its streams fill {filled} of the subcarriers and the first curve's "
                    f"fill {others_filled}, so it has {filled / others_filled:.0%} of that rate; "
                    "for equal rates, make link.used_subcarriers a multiple of both sets' rows."
                )
                break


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
