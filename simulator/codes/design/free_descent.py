"""Search for the chips with the least cost where amplitudes are free, or the PAPR is capped.

L-BFGS descends the logarithm of the cost. A cap is a penalty on the signal's excess over it, whose
weight grows in stages; the codes that still pass the cap are then pressed under it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from simulator.arrays import Complex, Real
from simulator.codes.design.columns import phase_gradient
from simulator.codes.design.descent import FLOOR, Cost

PAPR_ROUNDING_DB = 1e-6
_CAP_WEIGHTS = (10.0, 300.0, 1e4, 3e5)  # Of the signals' excess, in the stages of a descent.
_CAP_MARGINS_DB = (0.03, 0.1, 0.3, 1.0)  # Aim so far under the cap: first, and then if that fails.
_PRESSING_STEPS = 100
_PERTURBATION = 0.01  # A constructed set often lies on a saddle, which this escapes.


class Peaks(Protocol):
    """The peaks of the signals of ``[code, subcarrier, chip]``, which only a link can tell."""

    def papr_db(self, chips: Complex) -> Real:
        """``[code]``."""

    def excess(self, chips: Complex, cap_db: float) -> tuple[float, Complex]:
        """A smooth measure of the power over a cap, and its derivative by the conjugate chips."""


@dataclass(eq=False)
class FreeDescent:
    """One search.

    Attributes:
        cost: It must not depend on the scale of any code.
        shape: (K, M, L).
        free_amplitudes: Whether chips may have any magnitude, and not only any phase.
        cap_db: The largest PAPR, or ``None``.
        steps: Those of the descent from a random start. That from a rival takes half as many.
        watch: Told the share of the steps that is done, and the cost.
    """

    cost: Cost
    shape: tuple[int, int, int]
    free_amplitudes: bool
    peaks: Peaks
    cap_db: float | None
    rng: np.random.Generator
    steps: int
    watch: Callable[[float, float], None]
    _done: int = 0

    def run(self, rival: Complex | None) -> list[Complex]:
        """The sets that are reached from a random start and from near a rival, if under the cap.

        Each code has a mean power of 1.
        """
        starts = [(np.exp(2j * np.pi * self.rng.random(self.shape)), self.steps)]
        if rival is not None:
            noise = self.rng.normal(0, _PERTURBATION, (*self.shape, 2)) @ np.array([1, 1j])
            starts.append((unit_power(rival) + noise, self.steps // 2))
        found = [self._under_cap(self._descend_in_stages(*start)) for start in starts]
        return [chips for chips in found if chips is not None]

    def _descend_in_stages(self, chips: Complex, steps: int) -> Complex:
        weights = (0.0,) if self.cap_db is None else _CAP_WEIGHTS
        for weight in weights:
            chips = self._descend(self._objective(weight), chips, max(steps // len(weights), 1))
        return chips

    def _objective(self, weight: float) -> Cost:
        """The logarithm of the cost, plus so many times the excess over the cap."""

        def objective(chips: Complex) -> tuple[float, Complex]:
            value, gradient = self.cost(chips)
            self._done += 1
            self.watch(min(self._done / (1.5 * self.steps), 0.999), value)
            total = float(np.log(value + FLOOR))
            gradient = gradient / (value + FLOOR)
            if self.cap_db is None:
                return total, gradient
            excess, excess_gradient = self._excess(_CAP_MARGINS_DB[0])(chips)
            return total + weight * excess, gradient + weight * excess_gradient

        return objective

    def _excess(self, margin_db: float) -> Cost:
        aim_db = max((self.cap_db or 0.0) - margin_db, 0.0)
        return lambda chips: self.peaks.excess(chips, aim_db)

    def _under_cap(self, chips: Complex) -> Complex | None:
        """The set with each code that passes the cap pressed under it, or ``None`` if one stays."""
        if self.cap_db is None:
            return chips
        highest = self.cap_db + PAPR_ROUNDING_DB
        for margin_db in _CAP_MARGINS_DB:
            over = self.peaks.papr_db(chips) > highest
            if not over.any():
                return chips
            chips[over] = self._descend(self._excess(margin_db), chips[over], _PRESSING_STEPS)
        return chips if self.peaks.papr_db(chips).max() <= highest else None

    def _descend(self, objective: Cost, start: Complex, steps: int) -> Complex:
        """Run L-BFGS over the real and imaginary parts of the chips, or over their phases."""
        from scipy.optimize import minimize

        def as_chips(variables: Real) -> Complex:
            if self.free_amplitudes:
                return np.ascontiguousarray(variables).view(np.complex128).reshape(start.shape)
            return np.asarray(np.exp(1j * variables).reshape(start.shape))

        def of_variables(variables: Real) -> tuple[float, Real]:
            chips = as_chips(variables)
            value, gradient = objective(chips)
            if self.free_amplitudes:
                return value, 2 * gradient.ravel().view(np.float64)
            return value, phase_gradient(gradient, chips)

        first = start.ravel().view(np.float64) if self.free_amplitudes else np.angle(start).ravel()
        options = {"maxfun": steps, "maxiter": steps, "ftol": 0, "gtol": 0}
        found = minimize(of_variables, first, jac=True, method="L-BFGS-B", options=options)
        return unit_power(as_chips(found.x))


def unit_power(chips: Complex) -> Complex:
    """``[code, subcarrier, chip]`` with each code scaled to a mean power of 1."""
    return np.asarray(chips / np.sqrt(np.mean(np.abs(chips) ** 2, axis=(1, 2), keepdims=True)))
