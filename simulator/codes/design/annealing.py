"""A seeded search over vectors of phases."""

from collections.abc import Callable
from math import log

import numpy as np

from simulator.arrays import Integers

# As shares of the cost.
_HOTTEST = 0.05
_COLDEST = 0.002
_ROUNDS = 4
_DIGITS = 9  # Rounding noise must not decide between equal costs.


def anneal(
    cost: Callable[[Integers], tuple[float, float]],
    start: Integers,
    q: int,
    rng: np.random.Generator,
    steps: int,
    goal: float,
    swaps: bool = False,
) -> Integers:
    """The best vector met by simulated annealing from a few random starts.

    Args:
        cost: A vector's peak, by which it is judged, and a smoother positive measure, which guides
            the walk and breaks ties.
        start: The vector to beat. A move changes one entry modulo q and keeps its quotient.
        q: The modulus.
        rng: The source of every choice.
        steps: How many vectors to try.
        goal: A peak at which to stop.
        swaps: Also move by exchanging two entries.
    """

    def rounded(vector: Integers) -> tuple[float, float]:
        peak, guide = cost(vector)
        return round(peak, _DIGITS), round(guide, _DIGITS)

    best = start
    lowest = rounded(start)
    current = best
    level = lowest[1]
    span = max(1, steps // _ROUNDS)
    for step in range(steps if start.size else 0):
        if lowest[0] <= goal + 10**-_DIGITS:
            break
        trial = current.copy()
        i, j = rng.integers(start.size, size=2)
        if step % span == 0:
            trial = start - start % q + rng.integers(q, size=start.size)
        elif swaps and rng.random() < 0.25:
            trial[[i, j]] = trial[[j, i]]
        else:
            trial[i] += (trial[i] + rng.integers(1, q)) % q - trial[i] % q
        found = rounded(trial)
        heat = _HOTTEST * (_COLDEST / _HOTTEST) ** (step % span / span) * min(1, 8 / start.size)
        if step % span == 0 or found[1] <= level * (1 - heat * log(1 - rng.random())):
            current = trial
            level = found[1]
        if found < lowest:
            best = trial
            lowest = found
    return best
