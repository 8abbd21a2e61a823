"""Design the sets that an experiment tailors to its links."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from simulator.codes.codeset import CodeSet
from simulator.codes.design.tailored import Specification
from simulator.codes.families import build_family
from simulator.config.building.code_cache import CodeCache
from simulator.config.building.curves import LinkAtPoint, build_curves
from simulator.config.keys.code_settings import LAYOUT_KEYS, OWN_SECTIONS
from simulator.config.problems import Problem
from simulator.config.reading.alternatives import alternatives_to, overlap
from simulator.config.reading.source import Source
from simulator.config.reading.tree import Tree, leaves, with_key
from simulator.config.validation.points import validate
from simulator.errors import InputError
from simulator.link.interference.mean import MeanInterference, still_link
from simulator.link.model import Link

Watch = Callable[[float, str], None]  # Told the share of a stage that is done, and what it is.


def tailor_curves(
    source: Source, curves: dict[int, list[LinkAtPoint]], codes: CodeCache, problems: list[Problem]
) -> None:
    """Put a designed set in the place of each stand-in on the curves."""
    for index, points in curves.items():
        sharing = defaultdict(list)
        for place, point in enumerate(points):
            if point.link.signatures.codes in codes.specifications:
                sharing[point.link.signatures].append(place)
        for pool, places in sharing.items():
            asked, first = codes.specifications[pool.codes], points[places[0]]
            links = [points[place].link for place in places]
            try:
                if first.entry.assign not in (None, "first"):
                    raise InputError(
                        "each code is tailored to its user; leave assign out", "assign"
                    )
                if asked.target:
                    links = _target_links(source, index, first, asked, codes)
                key = pool, tuple(map(still_link, links))
                if key not in codes.tailored:
                    codes.tailored[key] = replace(pool, codes=design(asked, links)[0])
            except InputError as error:
                problems.append(Problem(f"codes.{index}.{error.key or 'target'}", str(error)))
                continue
            for place in places:
                link = replace(points[place].link, signatures=codes.tailored[key])
                points[place] = points[place]._replace(link=link)


def links_of(source: Source, entry: Tree, codes: CodeCache, problems: list[Problem]) -> list[Link]:
    """The links of an experiment whose codes are replaced by one entry.

    The entry's own keys take the place of any sweep over them.
    """
    own = [name for key, x in leaves(entry).items() for name in (key, *alternatives_to(key, x))]
    sweep = {
        key: values
        for key, values in source.sweep.items()
        if not key.startswith(("codes.", "stop"))
        and key != "engine"
        and not any(overlap(key, name) for name in own)
    }
    tree = source.tree | {"codes": [entry], "engine": "auto"}
    validated = validate(tree, sweep, problems)
    curves, _, _ = build_curves(validated, codes, problems)
    return [point.link for point in curves.get(0, [])]


def design(
    asked: Specification, links: Sequence[Link], watch: Watch = lambda share, stage: None
) -> tuple[CodeSet, CodeSet]:
    """The set for some links, and the constructed set of its size that does best on them."""
    with threadpool_limits(1):  # The sums, and so the set, must not depend on the threads.
        mean = MeanInterference(
            links, np.random.default_rng(asked.seed), lambda x: watch(x, "drawing the channel")
        )
        constructed = list(_constructed(asked))
        designed = asked.search(
            mean, constructed, lambda x, cost: watch(x, f"interference {cost:.2e}")
        )
        best = min(constructed, key=lambda x: float(f"{mean(x.chips)[0] + 1e-12:.6e}"))
    notices = designed.notices + tuple(_left_out(links))
    return replace(designed, notices=notices), best


def _target_links(
    source: Source, index: int, point: LinkAtPoint, asked: Specification, codes: CodeCache
) -> list[Link]:
    entry: Tree = {"family": point.link.signatures.codes, "users": point.link.users}
    typed = source.tree["codes"][index]
    entry |= point.entry.given(LAYOUT_KEYS) | {x: typed[x] for x in OWN_SECTIONS if x in typed}
    for key, value in leaves(dict(asked.target)).items():
        if key == "measure":
            sweep = {name: x for name, x in source.sweep.items() if name != key}
            source = replace(source, tree=source.tree | {key: value}, sweep=sweep)
        elif key.partition(".")[0] in OWN_SECTIONS:
            entry = with_key(entry, key, value)
        else:
            raise InputError(f"found {key}; use measure, or keys of link, channel and receiver")
    problems: list[Problem] = []
    links = links_of(source, entry, codes, problems)
    if problems:
        raise InputError(f"{problems[0].key.removeprefix('codes.0.')}: {problems[0].message}")
    return links


def _constructed(asked: Specification) -> Iterator[CodeSet]:
    """The first codes of the families that have this size."""
    count, subcarriers, length = asked.shape
    size: dict[str, Any] = {"subcarriers": subcarriers, "length": length}
    entries = [("paper", {}), ("zccs", size), ("walsh", size)]
    for low_pmepr in (False, True) if asked.pmepr else (False,):
        for family, options in entries:
            with suppress(InputError):
                codes = build_family(family, count, low_pmepr=low_pmepr, **options)
                if codes.shape[0] >= count and codes.shape[1:] == (subcarriers, length):
                    yield CodeSet.from_chips(codes.take(range(count)), codes.name)
    yield replace(asked.stand_in(), name="Random")


def _left_out(links: Sequence[Link]) -> Iterator[str]:
    if any(link.channel.varying for link in links):
        yield "the design takes the gains to hold still, without Doppler or a frequency offset."
    if any(link.amplifier for link in links):
        yield "the design takes the amplifier to be linear; a cap on the PMEPR keeps it nearer so."
    if all(link.measured < link.users for link in links):
        yield "only one user is measured, so the design protects that one at the others' cost."
