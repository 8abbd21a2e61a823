"""Multiuser detectors. All work on whole frames, so they deal with the neighbouring symbols."""

import numpy as np

from simulator.arrays import Complex
from simulator.link.correlation.taps import convolve, neighbours
from simulator.link.receiver.detection import Detection, Detector, Observation, matched
from simulator.link.receiver.linear import decorrelator, lmmse


def successive(seen: Observation) -> Detection:
    """Decide the strongest user's whole stream, cancel it, and go on to the next strongest."""
    frames = np.arange(len(seen.outputs))
    order = np.argsort(-seen.gains.real.mean(axis=-1).round(12), axis=1, kind="stable")
    decided = np.zeros_like(seen.outputs)
    removed = np.zeros((2, *decided.shape), np.complex128)
    parts, gains = split_interference(seen.coupling), seen.gains
    for _ in range(seen.stages):
        for user in order.T:
            for taken, part in zip(removed, parts, strict=True):
                taken[frames, user] = convolve(part[frames, :, user][:, :, None], decided)[:, 0]
            left = seen.outputs[frames, user] - removed[:, frames, user].sum(axis=0)
            decided[frames, user] = _hard(seen, left / gains[frames, user])
    return _cancelled(seen, removed)


def parallel(seen: Observation) -> Detection:
    """Cancel every user's last decisions from all the others at once, round after round."""
    verdict, parts = matched(seen), split_interference(seen.coupling)
    for _ in range(seen.stages):
        decided = _hard(seen, verdict.estimates)
        verdict = _cancelled(seen, np.stack([convolve(part, decided) for part in parts]))
    return verdict


DETECTORS: dict[str, Detector | None] = {
    "matched": None,
    "decorrelator": decorrelator,
    "lmmse": lmmse,
    "sic": successive,
    "pic": parallel,
}


def split_interference(coupling: Complex) -> tuple[Complex, Complex]:
    """The coupling from other users, and that from a user's own other symbols."""
    same = np.eye(coupling.shape[2], dtype=np.bool_)[:, :, None]
    lagged = np.arange(coupling.shape[4]) != coupling.shape[4] // 2
    return coupling * ~same, coupling * (same & lagged)


def through(weights: Complex, coupling: Complex) -> Complex:
    """``[frame, estimate, user, symbol]``: the taps of weighted sums of the outputs."""
    frames, estimates, outputs, symbols = weights.shape
    lags = coupling.shape[-1]
    if coupling.shape[1] > 1:
        spread = np.einsum("fein,fnikl->flekn", weights, coupling)
        taps = np.zeros((*spread[:, 0].shape[:-1], symbols + lags - 1), np.complex128)
        for lag in range(lags):
            taps[..., lag : lag + symbols] += spread[:, lag]
        return taps[..., lags // 2 : lags // 2 + symbols]
    near = neighbours(weights.reshape(-1, outputs, symbols), lags)
    near = near.reshape(frames, estimates, outputs * lags, symbols)
    backwards = coupling[:, 0, :, :, ::-1].swapaxes(1, 2).reshape(frames, 1, -1, outputs * lags)
    return backwards @ near


def _hard(seen: Observation, estimates: Complex) -> Complex:
    return seen.constellation.points[seen.constellation.decide(estimates)]


def _cancelled(seen: Observation, removed: Complex) -> Detection:
    """What is left after cancelling. Wrong decisions show as scatter beyond the noise."""
    estimates = (seen.outputs - removed.sum(axis=0)) / seen.gains
    # The scatter is measured against each symbol's own energy, which a moving channel changes.
    scatter = np.abs(estimates - _hard(seen, estimates)) ** 2 * seen.gains.real
    density = np.maximum(seen.noise_density, scatter.mean(axis=-1, keepdims=True))
    variances = density / seen.gains.real
    return Detection(estimates, variances, removed=removed)
