"""Sets that are tailored to a link: what is asked for, and the search once its cost is known."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simulator.arrays import Complex
from simulator.codes.arguments import alphabet, grid, whole_number
from simulator.codes.codeset import CodeSet
from simulator.codes.design.columns import ColumnConstraint, as_columns
from simulator.codes.design.descent import FLOOR, Cost, Descent
from simulator.codes.limits import MAX_TAILORED_CHIPS, MAX_TAILORED_STEPS, MAX_TAILORED_USERS
from simulator.errors import InputError
from simulator.tables import counted
from simulator.text import shown

DEFAULT_STEPS = 1500


@dataclass(frozen=True, eq=False)
class Specification:
    """A set that is still to be designed. The attributes are the arguments of `tailored`."""

    shape: tuple[int, int, int]
    q: int | None
    pmepr: float | None
    seed: int
    steps: int
    target: Mapping[str, Any]

    @property
    def name(self) -> str:
        """What the set will be called."""
        return f"Tailored, q = {self.q}" if self.q else "Tailored"

    def placeholder(self) -> CodeSet:
        """Random chips of this size, on which a link can be built and checked."""
        phases = np.random.default_rng(self.seed).random(self.shape)
        return self._named(ColumnConstraint(self.q).rounded(np.exp(2j * np.pi * phases)))

    def search(
        self,
        cost: Cost,
        baselines: Sequence[CodeSet] = (),
        watch: Callable[[float, float], None] = lambda share, cost: None,
    ) -> CodeSet:
        """The set with the least cost: the one that is found, or a baseline that does as well.

        Args:
            cost: From ``[code, subcarrier, chip]`` to a cost and its conjugate derivative.
            baselines: Sets of this shape. Those outside the alphabet or over the cap do not count.
            watch: Told the share of the search that is done, and the cost.
        """
        rng, columns = np.random.default_rng(self.seed), ColumnConstraint(self.q)
        fitting = [x for x in baselines if np.allclose(columns.rounded(x.chips), x.chips)]
        if self.pmepr is not None and self.pmepr < self.shape[1]:
            known = [np.ones((1, self.shape[1])), *(as_columns(x.chips) for x in fitting)]
            columns = ColumnConstraint.capped(self.q, self.pmepr, np.vstack(known), rng)
        costs = {x: cost(x.chips)[0] for x in fitting if columns.meet(as_columns(x.chips)).all()}
        baseline = min(costs, key=lambda x: max(costs[x], FLOOR), default=None)
        if baseline is None or costs[baseline] > FLOOR:
            descent = Descent(cost, self.shape, columns, rng, self.steps, watch)
            chips = descent.run(baseline.chips if baseline else None)
            if baseline is None or cost(chips)[0] < costs[baseline]:
                return self._named(chips)
        notice = (
            f"for {counted(self.shape[0], 'user')} the search found nothing better than "
            f"{baseline.name}, so the set is that one."
        )
        return self._named(baseline.chips, notice)

    def _named(self, chips: Complex, *notices: str) -> CodeSet:
        return replace(CodeSet.from_chips(chips, self.name, self.q), notices=notices)


def tailored(
    *,
    subcarriers: int,
    length: int,
    users: int,
    q: int | None = None,
    pmepr: float | None = None,
    seed: int = 0,
    steps: int = DEFAULT_STEPS,
    target: Mapping[str, Any] | None = None,
) -> Specification:
    """The set with the least mean ``mai`` + ``isi`` at the matched receiver, on its curve's link.

    The chips are exp(j phase), found by a search; see ``design.descent``. This family needs a
    link, so only an experiment or ``simulator.design_codes`` can build it.

    Source: the method is our own. ``link.interference`` has the cost.

    Args:
        subcarriers, length, users: M, L and K.
        q: The alphabet; by default any phase is allowed.
        pmepr: The largest column PMEPR, as a ratio.
        seed: Seeds the start, and the draws of the channel.
        steps: The length of the search.
        target: ``measure``, and keys of ``link``, ``channel`` and ``receiver``, to design for in
            place of the curve's own and of any sweep over them.

    Returns:
        What is asked for, to be searched for once the link is known.

    >>> tailored(subcarriers=4, length=32, users=8, q=8).shape
    (8, 4, 32)
    """
    shape = whole_number(users, "users", 1, MAX_TAILORED_USERS), *grid(subcarriers, length)
    if np.prod(shape) > MAX_TAILORED_CHIPS:
        raise InputError(
            f"found {np.prod(shape):,} chips in all, but a tailored set has at most "
            f"{MAX_TAILORED_CHIPS:,}; use fewer or shorter codes",
            "length",
        )
    if pmepr is not None and not (isinstance(pmepr, int | float) and pmepr >= 1):
        raise InputError(f"pmepr is a ratio of 1 or more, such as 2, not {shown(pmepr)}", "pmepr")
    if not isinstance(target, Mapping | None):
        raise InputError(
            f"found {shown(target)}; give keys, as in {{channel.delay.spread: 2}}", "target"
        )
    q = None if q is None else alphabet(q)
    steps = whole_number(steps, "steps", 10, MAX_TAILORED_STEPS)
    return Specification(shape, q, pmepr, whole_number(seed, "seed", 0), steps, target or {})
