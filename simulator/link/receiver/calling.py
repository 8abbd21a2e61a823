"""Call a detector that may be a user's own: guard its input, and check its answer."""

from dataclasses import replace
from typing import Any

import numpy as np

from simulator.arrays import Integers
from simulator.errors import InputError
from simulator.phy.detection import Detection, Detector, Observation, traits_of
from simulator.phy.user_functions import checked_array, describe
from simulator.text import shown


def run_detector(detector: Detector, observation: Observation, needs_variances: bool) -> Detection:
    """Call a detector. Unless it is trusted, it gets copies and its answer is checked."""
    if traits_of(detector).trusted:
        return detector(observation)
    arrays = [name for name, value in vars(observation).items() if isinstance(value, np.ndarray)]
    found = detector(
        replace(observation, **{name: getattr(observation, name).copy() for name in arrays})
    )
    who = describe("receiver", detector)
    shape = observation.outputs.shape
    axes = "[frame, user, symbol]"
    if not isinstance(found, Detection):
        raise InputError(
            f"{who} returned {shown(found)}; return simulator.Detection(estimates, variances)"
        )
    estimates = checked_array(found.estimates, shape, who, f"estimates {axes}")
    found = replace(found, estimates=estimates, wiener=False)
    if needs_variances or found.variances is not None:
        # An infinite variance is allowed: it says that the estimate is worthless.
        variances = found.variances
        if isinstance(variances, np.ndarray) and variances.dtype.kind == "f":
            variances = np.where(variances == np.inf, 1e300, variances)
        variances = checked_array(variances, shape, who, f"variances {axes}", broadcast=True).real
        if (variances < 0).any():
            raise InputError(f"{who} returned negative variances; return powers of 0 or more")
        found = replace(found, variances=variances)
    extras = {
        "weights": ((*shape[:2], *shape[1:]), "[frame, user, output, symbol]"),
        "removed": ((2, *shape), "[2, frame, user, symbol]"),
        "unsettled": (shape[:1], "[frame]"),
    }
    for name, (size, extra_axes) in extras.items():
        if (value := getattr(found, name)) is not None:
            checked: Any = checked_array(value, size, who, f"{name} {extra_axes}")
            found = replace(found, **{name: checked})
    if found.llrs is not None:
        bits = len(observation.constellation.points).bit_length() - 1
        size = (*shape[:2], shape[2] * bits)
        llrs = checked_array(found.llrs, size, who, "llrs [frame, user, bit]")
        found = replace(found, llrs=llrs.real)
    if found.cut_short is not None:
        flags = checked_array(found.cut_short, shape[::2], who, "cut_short [frame, symbol]")
        found = replace(found, cut_short=flags != 0)
    return found


def in_natural_order(detector: Detector, order: Integers) -> Detector:
    """Let a detector see the users by their own numbers, where arrays hold them in ``order``."""
    positions = np.argsort(order)

    def detect(observation: Observation) -> Detection:
        covariance = observation.covariance
        natural = replace(
            observation,
            outputs=observation.outputs[:, positions],
            noise_gain=observation.noise_gain[:, positions],
            coupling=observation.coupling[:, :, positions[:, None], positions],
            covariance=None
            if covariance is None
            else covariance[:, :, positions[:, None], positions],
        )
        found = detector(natural)
        return replace(
            found,
            estimates=found.estimates[:, order],
            variances=np.broadcast_to(found.variances, found.estimates.shape)[:, order],
            weights=None if found.weights is None else found.weights[:, order[:, None], order],
            removed=None if found.removed is None else found.removed[:, :, order],
            llrs=None if found.llrs is None else found.llrs[:, order],
        )

    return detect
