"""The columns that a designed set may have: from an alphabet, and under a cap on their PMEPR."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from simulator.arrays import Complex, Flags, Real
from simulator.codes.analysis.pmepr import column_pmepr, envelope
from simulator.errors import InputError

_OVERSAMPLING = 32
_CAP_MARGIN = 0.99  # Free phases aim at this share of the cap, to allow for peaks between samples.
_EXHAUSTIVE_COLUMNS = 2**16  # If an alphabet has no more columns than this, all are tried.
_RANDOM_COLUMNS = 256  # Otherwise so many are drawn, and their peaks are lowered.
_POOL_COLUMNS = 2**12  # The most that are kept.


@dataclass(frozen=True, eq=False)
class ColumnConstraint:
    """What a column of M unit chips may be. Arrays are ``[column, subcarrier]``.

    Attributes:
        q: The alphabet, or ``None`` for any phase.
        cap: The largest PMEPR, or ``None``.
        pool: Under a cap, some columns that meet it.
    """

    q: int | None
    cap: float | None = None
    pool: Complex | None = None

    @classmethod
    def capped(
        cls, q: int | None, cap: float, known: Complex, rng: np.random.Generator
    ) -> "ColumnConstraint":
        """Find columns that meet a cap, beside any of the ``known`` that do, or refuse it."""
        rows = known.shape[1]
        unpooled = cls(q, cap)
        if q and q ** (rows - 1) <= _EXHAUSTIVE_COLUMNS:
            digits = np.indices((1, *[q] * (rows - 1))).reshape(rows, -1).T
            tried = np.exp(2j * np.pi * digits / q)
        else:
            tried = unpooled._flattened(np.exp(2j * np.pi * rng.random((_RANDOM_COLUMNS, rows))))
        tried = np.vstack([known, tried])
        # Columns that differ only by a rotation have the same envelope.
        _, distinct = np.unique((tried / tried[:, :1]).round(9), axis=0, return_index=True)
        tried = tried[distinct]
        tried = tried[np.argsort(_peaks(tried))[:_POOL_COLUMNS]]
        if not (meets := unpooled.meet(tried)).any():
            lowest = np.ceil(100 * column_pmepr(tried[:1].T) - 1e-6) / 100
            # Two unit chips add up in phase at some time, whatever the alphabet.
            finer = ", or a larger q" if q and rows > 2 else ""
            raise InputError(
                f"no column of {rows} chips was found with a PMEPR of {cap:g} or less; use "
                f"{lowest:g} or more{finer}",
                "pmepr",
            )
        return cls(q, cap, tried[meets])

    def rounded(self, values: Complex) -> Complex:
        """The nearest chips of the alphabet."""
        phases = np.angle(values)
        if self.q:
            phases = np.round(phases * self.q / (2 * np.pi)) % self.q * (2 * np.pi / self.q)
        return np.asarray(np.exp(1j * phases))

    def nearest(self, values: Complex) -> Complex:
        """The rounded columns; for those over the cap, the nearest rotated column of the pool."""
        columns = self.rounded(values)
        if self.pool is not None and (over := ~self.meet(columns)).any():
            products = values[over] @ self.pool.conj().T
            rotations = self.rounded(products)
            best = (products * rotations.conj()).real.argmax(axis=1)
            columns[over] = self.pool[best] * rotations[np.arange(len(best)), best, None]
        return columns

    def meet(self, columns: Complex) -> Flags:
        """``[column]``: whether each meets the cap."""
        if self.cap is None:
            return np.ones(len(columns), np.bool_)
        peaks = _peaks(columns)
        cap = self.cap + 1e-9
        meets = peaks <= cap
        near = np.flatnonzero(meets & (peaks > cap * np.cos(np.pi / _OVERSAMPLING)))
        if len(near) and column_pmepr(columns[near].T) > cap:
            meets[near] = [column_pmepr(columns[[each]].T) <= cap for each in near]
        return meets

    def excess(self, columns: Complex) -> tuple[float, Complex]:
        """The summed mean square of the envelopes over the cap, and its conjugate derivative."""
        assert self.cap is not None
        rows = columns.shape[1]
        cap = self.cap * (1 if self.q else _CAP_MARGIN)
        signal = np.fft.ifft(columns, _OVERSAMPLING * rows, norm="forward")
        over = np.maximum((signal.real**2 + signal.imag**2) / rows - cap, 0)
        gradient = 2 * np.fft.fft(over * signal, norm="forward")[:, :rows] / rows
        return float((over**2).mean(axis=1).sum()), gradient

    def _flattened(self, columns: Complex) -> Complex:
        """Lower each column's peak: by descent, and then by single changes within the alphabet."""
        from scipy.optimize import minimize

        def cost(phases: Real) -> tuple[float, Real]:
            chips = np.exp(1j * phases).reshape(columns.shape)
            value, gradient = self.excess(chips)
            return value, phase_gradient(gradient, chips)

        options = {"maxiter": 300, "ftol": 0, "gtol": 0}
        found = minimize(
            cost, np.angle(columns).ravel(), jac=True, method="L-BFGS-B", options=options
        )
        columns = self.rounded(np.exp(1j * found.x).reshape(columns.shape))
        if not self.q:
            return columns
        peaks = _peaks(columns)
        for _, row, sign in product(range(3), range(columns.shape[1]), (1, -1)):
            changed = columns.copy()
            changed[:, row] *= np.exp(sign * 2j * np.pi / self.q)
            heights = _peaks(changed)
            lower = heights < peaks
            columns[lower] = changed[lower]
            peaks[lower] = heights[lower]
        return columns


def phase_gradient(gradient: Complex, chips: Complex) -> Real:
    """From a derivative by the conjugates of unit chips to that by their phases, flattened."""
    return 2 * (gradient * chips.conj()).imag.ravel()


def _peaks(columns: Complex) -> Real:
    parts = np.array_split(columns, 1 + columns.size // 2**14)
    return np.concatenate([envelope(x, _OVERSAMPLING * x.shape[1]).max(axis=1) for x in parts])


def as_columns(chips: Complex) -> Complex:
    """From ``[code, subcarrier, chip]`` to ``[column, subcarrier]``."""
    return chips.swapaxes(1, 2).reshape(-1, chips.shape[1])
