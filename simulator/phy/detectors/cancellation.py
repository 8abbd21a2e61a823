"""Successive and parallel interference cancellation, with hard decisions."""

import math
from typing import Any

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.convolution import (
    AHEAD,
    BLOCK,
    Streams,
    contiguous,
    copy_to_neighbours,
    list_taps,
    output_at,
    own_interference,
    sum_taps,
)
from simulator.kernels.jit import njit_helper, njit_no_alloc
from simulator.kernels.taps import convolve
from simulator.phy.detection import Detection, DetectorTraits, Observation
from simulator.phy.options import takes

POSTERIOR_ROUNDS = 3
ROUNDING = 1e-29  # The share of an output's power that its rounding errors can have.


@DetectorTraits(cancels=True, compiled=True, trusted=True)
@takes(stages=1)
def successive(observation: Observation) -> Detection:
    """Decide the strongest user's whole stream, cancel it, and go on to the next strongest."""
    return _cancelled(observation, in_turn=True)


@DetectorTraits(cancels=True, compiled=True, trusted=True)
@takes(stages=2)
def parallel(observation: Observation) -> Detection:
    """Cancel every user's last decisions from all the others at once, round after round."""
    return _cancelled(observation, in_turn=False)


def residual_variances(observation: Observation, detection: Detection) -> Real:
    """``[frame, user, symbol]``: a canceller's error variances, judged without the sent symbols.

    Given its estimate, each symbol has a posterior mean m and variance v. With the coupling A of
    the other symbols, the interference left at an output then has the mean power
    |A m - removed|^2 + |A|^2 v. That changes the posteriors, so the two steps are repeated.
    """
    assert detection.removed is not None
    others = observation.coupling.copy()
    users = np.arange(others.shape[2])
    others[:, :, users, users, observation.reach] = 0
    powers = (np.abs(others) ** 2).astype(np.complex128)
    removed = detection.removed.sum(axis=0)
    noise = observation.noise_density * observation.noise_variances
    points = observation.constellation.points
    distances = np.abs(detection.estimates[..., None] - points) ** 2
    distances -= distances.min(axis=-1, keepdims=True)
    variances = np.broadcast_to(detection.variances, removed.shape)
    for _ in range(POSTERIOR_ROUNDS):
        posteriors = np.exp(-distances / np.maximum(variances, 1e-100)[..., None])
        posteriors /= posteriors.sum(axis=-1, keepdims=True)
        means = posteriors @ points
        spreads = np.maximum(posteriors @ np.abs(points) ** 2 - np.abs(means) ** 2, 0)
        interference = np.abs(convolve(others, means) - removed) ** 2
        interference += convolve(powers, spreads).real
        variances = noise + interference / np.abs(observation.gains) ** 2
    return variances


def uncancelled(
    coupling: Complex,
    symbols: Complex,
    received: Complex,
    removed: Complex,
    noise_gain: Real,
    counted: range,
) -> Real:
    """The mean power of the interference that a canceller failed to remove, over the noise gain.

    The other users' interference is what is received, less the user's own part. A remainder that
    is no more than the rounding of that difference counts as none.

    Args:
        coupling: The true one, laid out as in ``Observation``, as is ``noise_gain``.
        symbols: ``[frame, user, symbol]``, as they were sent.
        received: The outputs that they give through that coupling, without noise.
        removed: As in ``Detection``.
        counted: The symbols to average over.

    Returns:
        ``[2, user]``: from other users and from the user's own symbols, summed over the frames.
    """
    _, users, length = symbols.shape
    powers = np.zeros((2, users))
    _uncancelled(
        contiguous(coupling),
        contiguous(symbols),
        contiguous(received),
        contiguous(removed),
        np.ascontiguousarray(1 / np.maximum(noise_gain, 1e-300)),
        (counted.start, counted.stop),
        Streams.silent(coupling, length),
        np.empty(length + BLOCK, np.complex128),
        powers,
    )
    return powers / len(counted)


def _cancelled(observation: Observation, *, in_turn: bool) -> Detection:
    """Cancel the users ``in_turn``, the strongest first, or else all at once."""
    modem = observation.constellation
    shape = observation.outputs.shape
    coupling = contiguous(observation.coupling)
    gains = contiguous(observation.gains)
    inverse_powers = 1 / (gains.real**2 + gains.imag**2)
    unit_variances = np.maximum(observation.noise_gain, 1e-300) * inverse_powers
    order = np.argsort(-gains.real.mean(axis=-1).round(12), axis=1, kind="stable")
    estimates = np.empty(shape, np.complex128)
    removed = np.empty((2, *shape), np.complex128)
    scatter = np.empty((*shape[:2], 1))
    _cancel(
        coupling,
        coupling.ravel(),
        contiguous(observation.outputs),
        gains.conj() * inverse_powers,
        np.ascontiguousarray(1 / unit_variances),
        np.ascontiguousarray(order),
        in_turn,
        observation.stages,
        modem.points,
        0 if modem.levels is None else len(modem.levels),
        Streams.silent(coupling, shape[2]),
        tuple(np.empty((2, shape[2] + BLOCK), np.complex128)),
        (estimates, removed, scatter),
    )
    # The scatter about its own decisions is all that a canceller can see, and a wrong decision
    # hides part of it. The LLRs of sic and pic therefore rest on other variances: a link
    # measures them against the sent symbols, and the blocks use ``residual_variances``.
    variances = unit_variances * np.maximum(observation.noise_density, scatter)
    return Detection(estimates, variances, removed=removed)


@njit_no_alloc
def _cancel(
    coupling: Complex,
    taps: Complex,
    outputs: Complex,
    inverse_gains: Complex,
    precisions: Real,
    order: Integers,
    in_turn: bool,
    stages: int,
    points: Complex,
    levels: int,
    decided: Streams,
    parts: tuple[Complex, ...],
    results: tuple[Complex, Complex, Real],
) -> None:
    """Decide, subtract the decisions' interference from the outputs, and repeat for each stage.

    Args:
        coupling: ``[frame, symbol or 1, output, user, lag]``, as in ``Observation``.
        taps: The same as one axis.
        outputs: ``[frame, user, symbol]``.
        inverse_gains: ``[frame, user, symbol or 1]``, one over each output's gain for its symbol.
        precisions: ``[frame, user, symbol or 1]``, one over the variance of the noise on each
            estimate for an N0 of 1.
        order: ``[frame, turn]``, the users in turn.
        in_turn: Whether a decision is used at once, as in SIC, or only in the next round.
        stages: The rounds of cancellation. PIC has one round before them, to get first decisions.
        points: ``[label]``, the constellation.
        levels: The number on each axis of square QAM, or else 0.
        decided: Room for one frame's decisions.
        parts: Room for the interference from the other users and from a user's own symbols, each
            ``[symbol + BLOCK]``.
        results: The arrays to fill: the ``estimates`` and ``removed`` of a ``Detection``, and the
            ``scatter``, ``[frame, user, 1]``, which is the mean of the squared distance from
            estimate to decision times ``precisions``.
    """
    frames, users, symbols = outputs.shape
    estimates, removed, scatter = results
    others, itself = parts
    padded, neighbours, values, starts = decided
    rows = coupling.shape[1]
    lags = coupling.shape[4]
    for frame in range(frames):
        for n in range(len(neighbours)):
            for column in range(users * lags):
                neighbours[n, column] = 0
        known = 0  # So many users, in their order, have been decided.
        for _ in range(stages + (not in_turn)):
            for turn in range(users):
                j = order[frame, turn]
                if rows > 1 and known:
                    for n in range(symbols):
                        start = ((frame * rows + n) * users + j) * users * lags
                        for lag in range(lags if turn < known else 0):
                            neighbours[n, j * lags + lag] = 0
                        upcoming = start + AHEAD * users * users * lags
                        others[n] = output_at(taps, start, neighbours, n, upcoming)
                else:
                    count: Any = np.int64(0)  # A plain 0 would compile a variant of its own.
                    for earlier in range(known):
                        if earlier != turn:
                            k = order[frame, earlier]
                            count = list_taps(coupling, frame, j, k, decided, count)
                    sum_taps(values, starts, count, padded, others, symbols)
                if turn < known:
                    own_interference(coupling, frame, j, decided, itself, symbols)
                else:
                    for n in range(symbols):
                        itself[n] = 0
                inverse = inverse_gains[frame, j, 0]
                for n in range(symbols):
                    if rows > 1:
                        inverse = inverse_gains[frame, j, n]
                    removed[0, frame, j, n] = others[n]
                    removed[1, frame, j, n] = itself[n]
                    left = outputs[frame, j, n] - others[n] - itself[n]
                    estimates[frame, j, n] = left * inverse
                # PIC keeps the last round's decisions until every user has its estimates.
                ends_round = not in_turn and turn == users - 1
                for earlier in range(0 if ends_round else turn, turn + 1):
                    k = order[frame, earlier]
                    if in_turn or ends_round:
                        _decide(estimates[frame, k], points, levels, padded[k, lags // 2 :])
                    copy_to_neighbours(padded, k, neighbours)
                if in_turn:
                    known = max(known, turn + 1)
            known = users
        # The scatter is measured against each symbol's own energy, which may vary in time.
        for j in range(users):
            power = 0.0
            weight = precisions[frame, j, 0]
            for n in range(symbols):
                if precisions.shape[2] > 1:
                    weight = precisions[frame, j, n]
                miss = estimates[frame, j, n] - padded[j, np.uint64(lags // 2 + n)]
                power += (miss.real * miss.real + miss.imag * miss.imag) * weight
            scatter[frame, j, 0] = power / symbols


@njit_helper
def _decide(estimates: Complex, points: Complex, levels: int, decided: Complex) -> None:
    """Find the nearest point to each estimate.

    Args:
        estimates: ``[symbol]``.
        points: ``[label]``, the constellation.
        levels: The number on each axis of square QAM, or else 0.
        decided: ``[symbol]`` or longer, filled with the points.
    """
    if len(points) == 2:
        for n in range(len(estimates)):
            decided[n] = -1.0 if estimates[n].real < 0 else 1.0
    elif levels:
        top = (levels - 1) / 2
        step = math.sqrt(6 / (levels * levels - 1))
        for n in range(len(estimates)):
            x = min(max(np.floor(estimates[n].real * (1 / step)) + 0.5, -top), top)
            y = min(max(np.floor(estimates[n].imag * (1 / step)) + 0.5, -top), top)
            decided[n] = complex(x * step, y * step)
    else:
        for n in range(len(estimates)):
            nearest = 0
            least = np.inf
            for label in range(len(points)):
                miss = estimates[n] - points[label]
                distance = miss.real * miss.real + miss.imag * miss.imag
                nearest = label if distance < least else nearest
                least = min(least, distance)
            decided[n] = points[nearest]


@njit_no_alloc
def _uncancelled(
    coupling: Complex,
    symbols: Complex,
    received: Complex,
    removed: Complex,
    scale: Real,
    counted: tuple[int, int],
    sent: Streams,
    itself: Complex,
    powers: Real,
) -> None:
    """The loop of ``uncancelled``.

    Args:
        coupling: ``[frame, symbol or 1, output, user, lag]``, the true one.
        symbols: ``[frame, user, symbol]``, as they were sent.
        received: ``[frame, user, symbol]``, the outputs without noise.
        removed: ``[2, frame, user, symbol]``, as in ``Detection``.
        scale: ``[frame, user, symbol or 1]``, one over the noise gain.
        counted: The first symbol to sum over, and the one after the last.
        sent: Room for one frame's symbols.
        itself: Room for a user's interference with itself, ``[symbol + BLOCK]``.
        powers: ``[2, user]``, to which the sums over the frames and symbols are added.
    """
    frames, users, length = symbols.shape
    reach = coupling.shape[4] // 2
    for frame in range(frames):
        for j in range(users):
            for n in range(length):
                sent.padded[j, np.uint64(reach + n)] = symbols[frame, j, n]
            own_interference(coupling, frame, j, sent, itself, counted[1])
            gain = coupling[frame, 0, j, j, reach]
            weight = scale[frame, j, 0]
            whole = 0.0
            from_others = 0.0
            from_itself = 0.0
            for n in range(np.uint64(counted[0]), np.uint64(counted[1])):
                if coupling.shape[1] > 1:
                    gain = coupling[frame, n, j, j, reach]
                if scale.shape[2] > 1:
                    weight = scale[frame, j, n]
                output = received[frame, j, n]
                whole += (output.real * output.real + output.imag * output.imag) * weight
                left = output - gain * symbols[frame, j, n] - itself[n] - removed[0, frame, j, n]
                from_others += (left.real * left.real + left.imag * left.imag) * weight
                left = itself[n] - removed[1, frame, j, n]
                from_itself += (left.real * left.real + left.imag * left.imag) * weight
            if not from_others < ROUNDING * whole:
                powers[0, j] += from_others
            powers[1, j] += from_itself
