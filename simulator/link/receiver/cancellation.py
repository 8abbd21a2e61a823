"""Successive and parallel interference cancellation, with hard decisions."""

import numpy as np

from simulator.arrays import Complex
from simulator.link.correlation.taps import convolve, split_interference
from simulator.link.options import takes
from simulator.link.receiver.detection import Detection, Observation, matched


@takes(stages=1)
def successive(observation: Observation) -> Detection:
    """Decide the strongest user's whole stream, cancel it, and go on to the next strongest."""
    frames = np.arange(len(observation.outputs))
    order = np.argsort(-observation.gains.real.mean(axis=-1).round(12), axis=1, kind="stable")
    decided = np.zeros_like(observation.outputs)
    removed = np.zeros((2, *decided.shape), np.complex128)
    parts, gains = split_interference(observation.coupling), observation.gains
    for _ in range(observation.stages):
        for user in order.T:
            for taken, part in zip(removed, parts, strict=True):
                taken[frames, user] = convolve(part[frames, :, user][:, :, None], decided)[:, 0]
            left = observation.outputs[frames, user] - removed[:, frames, user].sum(axis=0)
            decided[frames, user] = _hard(observation, left / gains[frames, user])
    return _cancelled(observation, removed)


@takes(stages=2)
def parallel(observation: Observation) -> Detection:
    """Cancel every user's last decisions from all the others at once, round after round."""
    detection, parts = matched(observation), split_interference(observation.coupling)
    for _ in range(observation.stages):
        decided = _hard(observation, detection.estimates)
        detection = _cancelled(observation, np.stack([convolve(part, decided) for part in parts]))
    return detection


def _hard(observation: Observation, estimates: Complex) -> Complex:
    return observation.constellation.points[observation.constellation.decide(estimates)]


def _cancelled(observation: Observation, removed: Complex) -> Detection:
    """What is left after cancelling. Wrong decisions show as scatter beyond the noise."""
    estimates = (observation.outputs - removed.sum(axis=0)) / observation.gains
    # The scatter is measured against each symbol's own energy, which a moving channel changes.
    unit = observation.noise_variances
    scatter = np.abs(estimates - _hard(observation, estimates)) ** 2 / unit
    variances = unit * np.maximum(observation.noise_density, scatter.mean(axis=-1, keepdims=True))
    return Detection(estimates, variances, removed=removed)
