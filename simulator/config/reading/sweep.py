"""The swept keys, their values, and the configuration at each point of their grid."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from simulator.config.keys.numbers import RANGE_KEYS, items
from simulator.config.limits import MOST_POINTS, MOST_SWEPT_KEYS
from simulator.config.problems import Problem
from simulator.config.reading.tree import Tree, merge_key
from simulator.text import shown


def flatten_sweep(sweep: Any, problems: list[Problem], prefix: str = "") -> Tree:
    """Accept sections under ``sweep`` as well as dotted keys."""
    if not isinstance(sweep, dict):
        if sweep is not None:
            wanted = "give keys and their values, as in link.ebn0_db: [4, 8]"
            problems.append(Problem("sweep", f"found {shown(sweep)}; {wanted}"))
        return {}
    flat: Tree = {}
    for key, value in sweep.items():
        found = {prefix + key: value}
        if isinstance(value, dict) and value and value.keys().isdisjoint(RANGE_KEYS):
            found = flatten_sweep(value, problems, f"{prefix}{key}.")
        flat = join_sweeps(flat, found, problems)
    return flat


def join_sweeps(sweep: Tree, more: Tree, problems: list[Problem]) -> Tree:
    """The keys of both sweeps. A key that is in both is a problem."""
    problems += [Problem(f"sweep.{x}", "swept twice; keep one") for x in more if x in sweep]
    return sweep | more


def expand_sweep(tree: Tree, sweep: Tree, problems: list[Problem]) -> dict[str, list[Any]]:
    """The values of each swept key, with ranges written out. None is validated yet."""
    values = {}
    curves = len(tree["codes"]) if isinstance(tree.get("codes"), list) else 1
    for key, given in sweep.items():
        try:
            if not key:
                raise ValueError("found no key; name one, as in link.ebn0_db")
            if key in ("name", "codes") or key.startswith("sweep") or key.endswith(".label"):
                raise ValueError("this key cannot be swept")
            values[key] = items(given)
        except ValueError as error:
            problems.append(Problem(f"sweep.{key}".rstrip("."), str(error)))
        points = math.prod(map(len, values.values())) * curves
        if points > MOST_POINTS or len(values) > MOST_SWEPT_KEYS:
            limits = f"the limits are {MOST_POINTS:,} over all curves, and {MOST_SWEPT_KEYS} keys"
            problems.append(Problem("sweep", f"found {points:,} points or more; {limits}"))
            return {}
    return values


def grid(base: Tree, values: Mapping[str, list[Any]]) -> Iterator[Tree]:
    """The configuration at each combination of some keys' values, the last changing fastest."""
    for point in itertools.product(*values.values()):
        tree = base
        # A section goes in before any key inside it.
        for key, value in sorted(zip(values, point, strict=True), key=lambda x: len(x[0])):
            tree = merge_key(tree, key, value)
        yield tree
