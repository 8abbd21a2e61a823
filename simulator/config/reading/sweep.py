"""The third stage: write out each swept key's values, and the configuration of each point."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from simulator.config.keys.values import items
from simulator.config.limits import MOST_POINTS, MOST_SWEPT_KEYS
from simulator.config.problems import Problem
from simulator.config.reading.tree import Tree, merge_key


@dataclass(frozen=True)
class Grid:
    """A configuration and the values of its swept keys, none of them validated yet."""

    base: Tree
    values: dict[str, list[Any]]
    problems: list[Problem]

    def trees(self, values: Mapping[str, list[Any]]) -> Iterator[Tree]:
        """The configuration at each combination of some keys' values, the last changing fastest."""
        for point in itertools.product(*values.values()):
            tree = self.base
            # A section goes in before any key inside it.
            for key, value in sorted(zip(values, point, strict=True), key=lambda x: len(x[0])):
                tree = merge_key(tree, key, value)
            yield tree


def expand_sweep(tree: Tree, sweep: Tree) -> Grid:
    """The grid of a configuration, with the ranges in its sweep written out."""
    values, problems = {}, []
    curves = len(tree["codes"]) if isinstance(tree.get("codes"), list) else 1
    for key, given in sweep.items():
        try:
            if key in ("name", "codes") or key.startswith("sweep") or key.endswith(".label"):
                raise ValueError("this key cannot be swept")
            values[key] = items(given)
        except ValueError as error:
            problems.append(Problem(f"sweep.{key}", str(error)))
        points = math.prod(map(len, values.values())) * curves
        if points > MOST_POINTS or len(values) > MOST_SWEPT_KEYS:
            limits = f"the limits are {MOST_POINTS:,} over all curves, and {MOST_SWEPT_KEYS} keys"
            problems.append(Problem("sweep", f"found {points:,} points or more; {limits}"))
            return Grid(tree, {}, problems)
    return Grid(tree, values, problems)
