"""Search for the unit-magnitude chips with the least cost, given its exact gradient.

Free phases descend the logarithm of the cost by L-BFGS. For an alphabet they are then annealed by
Langevin dynamics: the noise falls to zero while a periodic potential draws each phase towards the
alphabet. Single columns are changed last. Steps are counted and not timed, so a seed gives one set.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Real
from simulator.codes.design.columns import ColumnConstraint, as_columns, phase_gradient

# From chips [code, subcarrier, chip] to a cost, and its derivative by the conjugate chips.
Cost = Callable[[Complex], tuple[float, Complex]]

FLOOR = 1e-14  # A cost below this is as good as none.
_CAP_WEIGHTS = (1.0, 30.0, 1e3, 3e4)  # Of the envelopes' excess, in the stages of a descent.
# The annealing, in units of the cost's mean curvature.
_TEMPERATURE = 0.3  # At the start. It falls to zero.
_WELL_DEPTH = 0.3  # Of the potential that draws phases into the alphabet, at the end.
_FRICTION = 0.05  # The share of its velocity that a phase loses in each step.
_CAP_STIFFNESS = 3.0  # The weight of the envelopes' excess over the cap.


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
    columns: ColumnConstraint
    rng: np.random.Generator
    steps: int
    watch: Callable[[float, float], None]
    _done: int = 0

    def run(self, baseline: Complex | None = None) -> Complex:
        """The best chips found from a random start or, in half the steps, from near a baseline."""
        start = self.rng.uniform(0, 2 * np.pi, np.prod(self.shape))
        phases = self._descend_in_stages(start, self.steps)
        if baseline is not None and not self.columns.q:
            other = self._descend_from_near(np.angle(baseline).ravel())
            phases = min(phases, other, key=lambda x: self.cost(self._allowed(self._chips(x)))[0])
        chips = self._allowed(self._chips(phases))
        if self.columns.q:
            mean, most = self._curvatures(phases)
            annealed = self._allowed(self._chips(self._anneal(phases, mean, most)))
            better = min(chips, annealed, key=lambda x: self.cost(x)[0])
            chips = self._change_columns(better, mean / 2)
        return chips

    def improve(self, rival: Complex) -> Complex:
        """The best chips found near a rival that meets the constraints."""
        phases = np.angle(rival).ravel()
        if self.columns.q:
            return self._change_columns(rival, self._curvatures(phases)[0] / 2)
        return self._allowed(self._chips(self._descend_from_near(phases)))

    def _descend_from_near(self, phases: Real) -> Real:
        """A constructed set often lies on a saddle, which a small perturbation escapes."""
        near = phases + self.rng.normal(0, 0.01, phases.size)
        return self._descend_in_stages(near, self.steps // 2)

    def _descend_in_stages(self, phases: Real, steps: int) -> Real:
        weights = _CAP_WEIGHTS if self.columns.cap else (0.0,)
        for weight in weights:
            phases = self._descend(phases, weight, max(steps // len(weights), 1))
        return phases

    def _descend(self, phases: Real, weight: float, steps: int) -> Real:
        from scipy.optimize import minimize

        def objective(phases: Real) -> tuple[float, Real]:
            value, gradient = self._gradient(phases)
            total = np.log(value + FLOOR)
            gradient = gradient / (value + FLOOR)
            if weight:
                share = weight / (self.shape[0] * self.shape[2])
                excess, excess_gradient = self._excess(phases)
                total = total + share * excess
                gradient = gradient + share * excess_gradient
            return total, gradient

        options = {"maxfun": steps, "maxiter": steps, "ftol": 1e-12, "gtol": 0}
        return np.asarray(
            minimize(objective, phases, jac=True, method="L-BFGS-B", options=options).x
        )

    def _curvatures(self, phases: Real) -> tuple[float, float]:
        """The mean and the largest eigenvalue of the Hessian, by probes and by power iteration."""
        here = self._gradient(phases)[1]
        small = 1e-5

        def hessian_times(perturbation: Real) -> Real:
            return (self._gradient(phases + small * perturbation)[1] - here) / small

        perturbations = self.rng.choice([-1.0, 1.0], (4, len(phases)))
        mean = max(float(np.mean([x * hessian_times(x) for x in perturbations])), FLOOR)
        perturbation = perturbations[0]
        for _ in range(12):
            perturbation = hessian_times(perturbation / (np.linalg.norm(perturbation) + FLOOR))
        return mean, float(np.linalg.norm(perturbation))

    def _anneal(self, phases: Real, mean: float, most: float) -> Real:
        q = self.columns.q or 1
        steps = 3 * self.steps
        velocities = np.zeros_like(phases)
        stiffest = most / mean + _WELL_DEPTH + _CAP_STIFFNESS * bool(self.columns.cap)
        time_step = min(0.7, 1.5 / np.sqrt(stiffest))
        for share in np.arange(1, steps + 1) / steps:
            force = self._gradient(phases)[1] / mean + _WELL_DEPTH * share * np.sin(q * phases) / q
            if self.columns.cap:
                force += _CAP_STIFFNESS * self._excess(phases)[1]
            noise = np.sqrt(2 * _FRICTION * _TEMPERATURE * (1 - share)) / q
            velocities = (
                (1 - _FRICTION) * velocities
                - time_step * force
                + self.rng.normal(0, noise, len(phases))
            )
            phases = phases + time_step * velocities
        return phases

    def _change_columns(self, chips: Complex, curvature: float) -> Complex:
        """Change single columns, the most promising first, for as long as the cost falls."""
        value, gradient = self._evaluate(chips)
        left = self.steps // 2
        while left > 0:
            proposed = self._allowed(chips - 1.3 * gradient / curvature)
            change = proposed - chips
            # The change of cost that each column's change would make, to second order.
            by_chip = 2 * (gradient.conj() * change).real + curvature * np.abs(change) ** 2
            predicted = by_chip.sum(axis=1)
            codes, places = np.nonzero(np.abs(change).max(axis=1) > 1e-6)
            before = value
            for index in np.argsort(predicted[codes, places])[: min(left, 16)]:
                column = codes[index], slice(None), places[index]
                tried = chips.copy()
                tried[column] = proposed[column]
                left -= 1
                new_value, new_gradient = self._evaluate(tried)
                if new_value < value:
                    chips = tried
                    value = new_value
                    gradient = new_gradient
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
        value, gradient = self.cost(chips)
        self._done += 1
        expected = self.steps * (4.5 if self.columns.q else 1.5)
        self.watch(min(self._done / expected, 0.999), value)
        return value, gradient

    def _gradient(self, phases: Real) -> tuple[float, Real]:
        chips = self._chips(phases)
        value, gradient = self._evaluate(chips)
        return value, phase_gradient(gradient, chips)

    def _excess(self, phases: Real) -> tuple[float, Real]:
        chips = self._chips(phases)
        value, gradient = self.columns.excess(as_columns(chips))
        return value, phase_gradient(self._as_chips(gradient), chips)
