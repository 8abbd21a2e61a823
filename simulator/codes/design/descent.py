"""Search for the unit-magnitude chips with the least cost, given its exact gradient.

Free phases descend the logarithm of the cost by L-BFGS. For an alphabet the phases then move as
damped masses in a heat bath that cools while the wells at the alphabet's phases deepen, and single
columns are changed last. The steps are counted, not timed, so a seed gives one set.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Real
from simulator.codes.design.columns import Columns

# From chips [code, subcarrier, chip] to a cost, and its derivative by the conjugate chips.
Cost = Callable[[Complex], tuple[float, Complex]]

FLOOR = 1e-14  # A cost below this is as good as none.
CAP_WEIGHTS = (1.0, 30.0, 1e3, 3e4)  # Of the envelopes' excess, in the stages of a descent.
HEAT, DEPTH, FRICTION, CAP_STIFFNESS = 0.3, 0.3, 0.05, 3.0


@dataclass(eq=False)
class Descent:
    """One search.

    Attributes:
        shape: (K, M, L).
        steps: Those of the first descent. What follows takes half as many, or for an alphabet
            three and a half times as many.
        watch: Told the share of the steps that is done, and the cost.
    """

    cost: Cost
    shape: tuple[int, int, int]
    columns: Columns
    rng: np.random.Generator
    steps: int
    watch: Callable[[float, float], None]
    _done: int = 0

    def run(self, rival: Complex | None = None) -> Complex:
        """The best chips found from a random start or, in half the steps, from near a rival's."""
        phases = self._settled(self.rng.uniform(0, 2 * np.pi, np.prod(self.shape)), self.steps)
        if rival is not None and not self.columns.q:
            # A constructed set often lies on a saddle, which a small push leaves.
            near = np.angle(rival).ravel() + self.rng.normal(0, 0.01, rival.size)
            other = self._settled(near, self.steps // 2)
            phases = min(phases, other, key=lambda x: self.cost(self._allowed(self._chips(x)))[0])
        chips = self._allowed(self._chips(phases))
        if self.columns.q:
            mean, most = self._curvatures(phases)
            cooled = self._allowed(self._chips(self._cooled(phases, mean, most)))
            chips = self._polished(min(chips, cooled, key=lambda x: self.cost(x)[0]), mean / 2)
        return chips

    def _settled(self, phases: Real, steps: int) -> Real:
        weights = CAP_WEIGHTS if self.columns.cap else (0.0,)
        for weight in weights:
            phases = self._descended(phases, weight, max(steps // len(weights), 1))
        return phases

    def _descended(self, phases: Real, weight: float, steps: int) -> Real:
        from scipy.optimize import minimize

        def objective(phases: Real) -> tuple[float, Real]:
            value, slope = self._slope(phases)
            total, slope = np.log(value + FLOOR), slope / (value + FLOOR)
            if weight:
                share = weight / (self.shape[0] * self.shape[2])
                excess, push = self._excess(phases)
                total, slope = total + share * excess, slope + share * push
            return total, slope

        options = {"maxfun": steps, "maxiter": steps, "ftol": 1e-12, "gtol": 0}
        return np.asarray(
            minimize(objective, phases, jac=True, method="L-BFGS-B", options=options).x
        )

    def _curvatures(self, phases: Real) -> tuple[float, float]:
        """The mean and the largest curvature of the cost, from its answer to small pushes."""
        here, small = self._slope(phases)[1], 1e-5

        def bent(push: Real) -> Real:
            return (self._slope(phases + small * push)[1] - here) / small

        pushes = self.rng.choice([-1.0, 1.0], (4, len(phases)))
        mean, push = max(float(np.mean([x * bent(x) for x in pushes])), FLOOR), pushes[0]
        for _ in range(12):
            push = bent(push / (np.linalg.norm(push) + FLOOR))
        return mean, float(np.linalg.norm(push))

    def _cooled(self, phases: Real, mean: float, most: float) -> Real:
        q, steps, speeds = self.columns.q or 1, 3 * self.steps, np.zeros_like(phases)
        stiffest = most / mean + DEPTH + CAP_STIFFNESS * bool(self.columns.cap)
        tick = min(0.7, 1.5 / np.sqrt(stiffest))
        for share in np.arange(1, steps + 1) / steps:
            force = self._slope(phases)[1] / mean + DEPTH * share * np.sin(q * phases) / q
            if self.columns.cap:
                force += CAP_STIFFNESS * self._excess(phases)[1]
            noise = np.sqrt(2 * FRICTION * HEAT * (1 - share)) / q
            speeds = (1 - FRICTION) * speeds - tick * force + self.rng.normal(0, noise, len(phases))
            phases = phases + tick * speeds
        return phases

    def _polished(self, chips: Complex, curvature: float) -> Complex:
        """Change single columns, the most promising first, for as long as the cost falls."""
        (value, slope), left = self._evaluate(chips), self.steps // 2
        while left > 0:
            proposed = self._allowed(chips - 1.3 * slope / curvature)
            change = proposed - chips
            gains = (2 * (slope.conj() * change).real + curvature * np.abs(change) ** 2).sum(axis=1)
            codes, places = np.nonzero(np.abs(change).max(axis=1) > 1e-6)
            before = value
            for index in np.argsort(gains[codes, places])[: min(left, 16)]:
                at, tried = (codes[index], slice(None), places[index]), chips.copy()
                tried[at], left = proposed[at], left - 1
                if (found := self._evaluate(tried))[0] < value:
                    chips, (value, slope) = tried, found
            if value == before:
                break
        return chips

    def _chips(self, phases: Real) -> Complex:
        return np.asarray(np.exp(1j * phases).reshape(self.shape))

    def _allowed(self, values: Complex) -> Complex:
        return self._as_chips(self.columns.nearest(as_columns(values)))

    def _as_chips(self, columns: Complex) -> Complex:
        return np.ascontiguousarray(
            columns.reshape(self.shape[0], -1, self.shape[1]).swapaxes(1, 2)
        )

    def _evaluate(self, chips: Complex) -> tuple[float, Complex]:
        value, slope = self.cost(chips)
        self._done += 1
        self.watch(min(self._done / self.steps / (4.5 if self.columns.q else 1.5), 0.999), value)
        return value, slope

    def _slope(self, phases: Real) -> tuple[float, Real]:
        value, slope = self._evaluate(chips := self._chips(phases))
        return value, 2 * (slope * chips.conj()).imag.ravel()

    def _excess(self, phases: Real) -> tuple[float, Real]:
        value, slope = self.columns.excess(as_columns(chips := self._chips(phases)))
        return value, 2 * (self._as_chips(slope) * chips.conj()).imag.ravel()


def as_columns(chips: Complex) -> Complex:
    """From ``[code, subcarrier, chip]`` to ``[column, subcarrier]``."""
    return chips.swapaxes(1, 2).reshape(-1, chips.shape[1])
