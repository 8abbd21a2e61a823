"""Design the sets that an experiment tailors to its links."""

from collections import Counter, defaultdict
from dataclasses import replace

from simulator.codes.design.tailored import Specification
from simulator.config.building.code_cache import CodeCache
from simulator.config.building.curves import LinkAtPoint, build_curves
from simulator.config.keys.code_settings import LAYOUT_KEYS, OWN_SECTIONS
from simulator.config.problems import Problem
from simulator.config.reading.alternatives import alternatives_to, overlap
from simulator.config.reading.source import Source
from simulator.config.reading.tree import Tree, leaves, with_key
from simulator.config.validation.points import validate
from simulator.errors import InputError
from simulator.experiment.design_contest import design
from simulator.link.interference.mean import static_link
from simulator.link.model import Link
from simulator.progress_bar import Watch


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
            specification = codes.specifications[pool.codes]
            first = points[places[0]]
            links = [points[place].link for place in places]
            try:
                if first.entry.assign not in (None, "first"):
                    raise InputError(
                        "each code is tailored to its user; leave assign out", "assign"
                    )
                if specification.target:
                    links = _target_links(source, index, first, specification, codes)
                # Only the BER and the PAPR depend on what a static link leaves out.
                whole = specification.goal == "ber" or specification.papr is not None
                repeats = Counter(links if whole else map(static_link, links))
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
