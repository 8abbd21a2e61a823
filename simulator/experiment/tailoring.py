"""Design the sets that an experiment tailors to its links."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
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
from simulator.link.interference.mean import MeanInterference, static_link
from simulator.link.model import Link
from simulator.progress_bar import Watch
from simulator.text import listing


def tailor_curves(
    source: Source,
    curves: dict[int, list[LinkAtPoint]],
    codes: CodeCache,
    problems: list[Problem],
    watch: Watch,
) -> None:
    """Put a designed set in the place of each placeholder on the curves."""
    for index, points in curves.items():
        sharing = defaultdict(list)
        for place, point in enumerate(points):
            if point.link.signatures.codes in codes.specifications:
                sharing[point.link.signatures].append(place)
        for pool, places in sharing.items():
            specification, first = codes.specifications[pool.codes], points[places[0]]
            links = [points[place].link for place in places]
            try:
                if first.entry.assign not in (None, "first"):
                    raise InputError(
                        "each code is tailored to its user; leave assign out", "assign"
                    )
                if specification.target:
                    links = _target_links(source, index, first, specification, codes)
                repeats = Counter(map(static_link, links))
                key = pool, tuple((link, n / len(links)) for link, n in repeats.items())
                if key not in codes.tailored:
                    codes.tailored[key] = replace(
                        pool, codes=design(specification, links, watch)[0]
                    )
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
    specification: Specification, links: Sequence[Link], watch: Watch = lambda share, stage: None
) -> tuple[CodeSet, CodeSet]:
    """The set for some links, and the constructed set of its size that does best on them."""
    with threadpool_limits(1):  # The sums, and so the set, must not depend on the threads.
        mean = MeanInterference(
            links,
            np.random.default_rng(specification.seed),
            lambda x: watch(x, "drawing the channel"),
        )
        constructed = list(_constructed(specification))
        designed = specification.search(
            mean, constructed, lambda x, cost: watch(x, f"interference {cost:.2e}")
        )

        def rounded_cost(codes: CodeSet) -> float:
            """Without the rounding errors, which must not decide between equal sets."""
            return float(f"{mean(codes.chips)[0] + 1e-12:.6e}")

        baseline = min(constructed, key=rounded_cost)
        beaten = rounded_cost(baseline) < 0.999 * rounded_cost(designed)
    notices = [*designed.notices, *_assumptions(links)]
    if beaten and (specification.q or specification.pmepr):
        limits = {
            f"q = {specification.q}": specification.q,
            f"a column PMEPR of {specification.pmepr or 0:g}": specification.pmepr,
        }
        notices.append(
            f"{baseline.name} has less interference on this link, but does not keep to "
            f"{listing(text for text, given in limits.items() if given)}."
        )
    return replace(designed, notices=tuple(notices)), baseline


def _target_links(
    source: Source, index: int, point: LinkAtPoint, specification: Specification, codes: CodeCache
) -> list[Link]:
    entry: Tree = {"family": point.link.signatures.codes, "users": point.link.users}
    typed = source.tree["codes"][index]
    entry |= point.entry.given(LAYOUT_KEYS) | {x: typed[x] for x in OWN_SECTIONS if x in typed}
    for key, value in leaves(dict(specification.target)).items():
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


def _constructed(specification: Specification) -> Iterator[CodeSet]:
    """The first codes of the families that have this size."""
    count, subcarriers, length = specification.shape
    size: dict[str, Any] = {"subcarriers": subcarriers, "length": length}
    entries = [("paper", {}), ("zccs", size), ("walsh", size)]
    for low_pmepr in (False, True) if specification.pmepr else (False,):
        for family, options in entries:
            with suppress(InputError):
                codes = build_family(family, count, low_pmepr=low_pmepr, **options)
                if codes.shape[0] >= count and codes.shape[1:] == (subcarriers, length):
                    yield CodeSet.from_chips(codes.take(range(count)), codes.name)
    yield replace(specification.placeholder(), name="Random")


def _assumptions(links: Sequence[Link]) -> Iterator[str]:
    """Notices on what the links have that the design leaves out."""
    if any(link.channel.varying for link in links):
        yield "the design takes the gains to be constant, without Doppler or a frequency offset."
    if any(link.amplifier for link in links):
        yield "the design takes the amplifier to be linear; a cap on the PMEPR keeps it nearer so."
    if all(link.measured < link.users for link in links):
        yield "only one user is measured, so the design protects that one at the others' cost."
