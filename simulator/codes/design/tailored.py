"""Sets that are tailored to a link: what is asked for, and the search once its cost is known."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from simulator.arrays import Complex
from simulator.codes.arguments import alphabet, grid, whole_number
from simulator.codes.codeset import CodeSet
from simulator.codes.design.columns import ColumnConstraint, as_columns
from simulator.codes.design.descent import FLOOR, Cost, Descent
from simulator.codes.design.free_descent import PAPR_ROUNDING_DB, FreeDescent, Peaks
from simulator.codes.limits import MAX_TAILORED_CHIPS, MAX_TAILORED_STEPS, MAX_TAILORED_USERS
from simulator.errors import InputError
from simulator.text import shown

DEFAULT_STEPS = 1500
CLEAR_GAIN = 0.999  # One set beats another if it has less than this share of its cost.
_CAP_TRIES = 3  # Searches under ever lower caps on the columns, to meet one on the whole signal.

Amplitudes = Literal["unit", "free"]
Goal = Literal["interference", "ber"]
Progress = Callable[[float, float], None]  # Told the share of a search that is done, and the cost.


@dataclass(frozen=True, eq=False)
class Specification:
    """A set that is still to be designed. The attributes are the arguments of `tailored`."""

    shape: tuple[int, int, int]
    q: int | None
    pmepr: float | None
    seed: int
    steps: int
    target: Mapping[str, Any]
    amplitudes: Amplitudes = "unit"
    papr: float | None = None
    goal: Goal = "interference"

    @property
    def name(self) -> str:
        """What the set will be called."""
        return f"Tailored, q = {self.q}" if self.q else "Tailored"

    def placeholder(self) -> CodeSet:
        """Random chips of this size, on which a link can be built and checked."""
        phases = np.random.default_rng(self.seed).random(self.shape)
        return self.named(ColumnConstraint(self.q).rounded(np.exp(2j * np.pi * phases)))

    def named(self, chips: Complex) -> CodeSet:
        """The set of these chips, with the name and the alphabet that were asked for."""
        return CodeSet.from_chips(chips, self.name, self.q)

    def broken_by(self, chips: Complex, peaks: Peaks) -> list[str]:
        """The constraints that ``[code, subcarrier, chip]`` does not meet, in words."""
        broken = []
        if self.amplitudes == "unit" and not self._in_alphabet(chips):
            broken.append(f"q = {self.q}" if self.q else "amplitudes: unit")
        # The columns' cap is one on unit chips, and a silent column has no PMEPR.
        if self.pmepr is not None and np.allclose(np.abs(chips), 1):
            within = ColumnConstraint(self.q, self.pmepr).meet(as_columns(chips))
            if not within.all():
                broken.append(f"a column PMEPR of {self.pmepr:g}")
        if self.papr is not None and peaks.papr_db(chips).max() > self.papr + PAPR_ROUNDING_DB:
            broken.append(f"a PAPR of {self.papr:g} dB")
        return broken

    def search(
        self,
        cost: Cost,
        peaks: Peaks,
        baselines: Sequence[Complex],
        rivals: Sequence[Complex] = (),
        watch: Progress = lambda share, cost: None,
    ) -> list[Complex]:
        """The sets that the search reaches. They meet the constraints, and there may be none.

        Args:
            cost: From ``[code, subcarrier, chip]`` to a cost and its conjugate derivative.
            peaks: Measures the PAPR on the link.
            baselines, rivals: Sets of this shape. The search starts at random, and from the best
                of them that meets the constraints. A search for unit chips with the least
                interference turns to the rivals only if one beats what it has found without them,
                so that a seed keeps its set when rivals are added.
            watch: Told the share of the search that is done, and the cost.
        """
        rng = np.random.default_rng(self.seed)
        plain = self.amplitudes == "unit" and self.papr is None and self.goal == "interference"
        if plain:
            return self._search_columns(cost, self.pmepr, baselines, rivals, rng, watch)
        rivals = [*baselines, *rivals]
        if self.q or self.pmepr:
            return self._search_capped_columns(cost, peaks, rivals, rng, watch)
        start = _cheapest(cost, [x for x in rivals if not self.broken_by(x, peaks)])
        if start is not None and cost(start)[0] <= FLOOR:
            return []
        free = self.amplitudes == "free"
        descent = FreeDescent(cost, self.shape, free, peaks, self.papr, rng, self.steps, watch)
        return descent.run(start)

    def _search_capped_columns(
        self,
        cost: Cost,
        peaks: Peaks,
        rivals: Sequence[Complex],
        rng: np.random.Generator,
        watch: Progress,
    ) -> list[Complex]:
        """Unit chips for any goal, where a cap on the PAPR becomes one on the columns."""
        if self.goal == "ber":
            cost = _like_interference(cost)
        if self.papr is None:
            return self._search_columns(cost, self.pmepr, rivals, rivals, rng, watch)
        cap = min(10 ** (self.papr / 10), self.shape[1])
        for _ in range(_CAP_TRIES):
            try:
                found = self._search_columns(cost, cap, rivals, rivals, rng, watch)
            except InputError:  # No column meets the cap.
                break
            within = [x for x in found if not self.broken_by(x, peaks)]
            if within or not found:
                return within
            lowest = min(peaks.papr_db(x).max() for x in found)
            cap *= 10 ** ((self.papr - lowest - 0.1) / 10)
        return []

    def _search_columns(
        self,
        cost: Cost,
        cap: float | None,
        baselines: Sequence[Complex],
        rivals: Sequence[Complex],
        rng: np.random.Generator,
        watch: Progress,
    ) -> list[Complex]:
        """Unit chips from the alphabet, whose columns have a PMEPR of at most the cap."""
        columns = ColumnConstraint(self.q)
        baselines = [x for x in baselines if self._in_alphabet(x)]
        if cap is not None and cap < self.shape[1]:
            known = [np.ones((1, self.shape[1])), *map(as_columns, baselines)]
            columns = ColumnConstraint.capped(self.q, cap, np.vstack(known), rng)

        def best_of(sets: Sequence[Complex]) -> Complex | None:
            fitting = filter(self._in_alphabet, sets)
            return _cheapest(cost, [x for x in fitting if columns.meet(as_columns(x)).all()])

        baseline = best_of(baselines)
        if baseline is not None and cost(baseline)[0] <= FLOOR:
            return []
        descent = Descent(cost, self.shape, columns, rng, self.steps, watch)
        found = [descent.run(baseline)]
        rival = best_of(rivals)
        if rival is not None and FLOOR < cost(rival)[0] < CLEAR_GAIN * cost(found[0])[0]:
            found.append(descent.improve(rival))
        return found

    def _in_alphabet(self, chips: Complex) -> bool:
        return np.allclose(ColumnConstraint(self.q).rounded(chips), chips)


def _cheapest(cost: Cost, sets: Sequence[Complex]) -> Complex | None:
    return min(sets, key=lambda chips: max(cost(chips)[0], FLOOR), default=None)


def _like_interference(ber: Cost) -> Cost:
    """-1 / log(BER). It is near interference plus noise, for which the annealing is tuned."""

    def cost(chips: Complex) -> tuple[float, Complex]:
        value, gradient = ber(chips)
        exponent = math.log(value / 2)  # An estimate can pass 1, though not 2.
        return -1 / exponent, gradient / (value * exponent**2)

    return cost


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
    amplitudes: Amplitudes = "unit",
    papr: float | None = None,
    goal: Goal = "interference",
) -> Specification:
    """The set with the least interference or BER at the matched receiver, on its curve's link.

    The chips are found by a search; see ``design.descent`` and ``design.free_descent``. This family
    needs a link, so only an experiment or ``simulator.design_codes`` can build it.

    Source: the method is our own. ``link.interference`` has the cost.

    Args:
        subcarriers, length, users: M, L and K.
        q: The alphabet; by default any phase is allowed.
        pmepr: The largest column PMEPR, as a ratio.
        seed: Seeds the start, and the draws of the channel.
        steps: The length of the search.
        target: ``measure``, and keys of ``link``, ``channel`` and ``receiver``, to design for in
            place of the curve's own and of any sweep over them.
        amplitudes: ``unit`` for chips exp(j phase), or ``free`` for any magnitudes.
        papr: The largest peak-to-mean power of each code's whole signal, in dB.
        goal: ``interference`` for the mean ``mai`` + ``isi``, or ``ber`` for an estimate of the
            BER, with each user in turn as the weak one.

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
    _check_freedoms(amplitudes, q, pmepr, papr)
    if goal not in ("interference", "ber"):
        raise InputError(f"goal is interference or ber, not {shown(goal)}", "goal")
    seed = whole_number(seed, "seed", 0)
    return Specification(shape, q, pmepr, seed, steps, target or {}, amplitudes, papr, goal)


def _check_freedoms(
    amplitudes: str, q: int | None, pmepr: float | None, papr: float | None
) -> None:
    """Refuse constraints that mean nothing, alone or together."""
    if amplitudes not in ("unit", "free"):
        raise InputError(f"amplitudes is unit or free, not {shown(amplitudes)}", "amplitudes")
    if amplitudes == "free" and q is not None:
        raise InputError(
            f"q = {q} asks for chips of one magnitude, so their amplitudes cannot be free; leave "
            f"out q or amplitudes",
            "q",
        )
    if amplitudes == "free" and pmepr is not None:
        raise InputError(
            "pmepr caps single columns of unit chips, which says little once amplitudes are free; "
            "use papr, in dB, which caps each code's whole signal",
            "pmepr",
        )
    if papr is None:
        return
    if isinstance(papr, bool) or not (isinstance(papr, int | float) and 0 <= papr <= 100):
        raise InputError(f"papr is a level from 0 to 100 dB, such as 6, not {shown(papr)}", "papr")
    if pmepr is not None:
        raise InputError("papr and pmepr both cap the peak power; give only one of them", "papr")
