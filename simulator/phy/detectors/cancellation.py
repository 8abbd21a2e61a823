"""Successive and parallel interference cancellation, with hard decisions."""

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.jit import njit, njit_no_alloc
from simulator.kernels.packs import PACK, broadcast, load, store, times_j
from simulator.kernels.taps import convolve
from simulator.phy.detection import Detection, DetectorTraits, Observation
from simulator.phy.options import takes

POSTERIOR_ROUNDS = 3


@DetectorTraits(cancels=True, compiled=True, trusted=True)
@takes(stages=1)
def successive(observation: Observation) -> Detection:
    """Decide the strongest user's whole stream, cancel it, and go on to the next strongest."""
    order = np.argsort(-observation.gains.real.mean(axis=-1).round(12), axis=1, kind="stable")
    return _cancelled(observation, order)


@DetectorTraits(cancels=True, compiled=True, trusted=True)
@takes(stages=2)
def parallel(observation: Observation) -> Detection:
    """Cancel every user's last decisions from all the others at once, round after round."""
    return _cancelled(observation, np.zeros((0, 0), np.int64))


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
    coupling: Complex, symbols: Complex, removed: Complex, noise_gain: Real, counted: range
) -> Real:
    """The mean power of the interference that a canceller failed to remove, over the noise gain.

    Args:
        coupling: The true one, laid out as in ``Observation``, as is ``noise_gain``.
        symbols: ``[frame, user, symbol]``, as they were sent.
        removed: As in ``Detection``.
        counted: The symbols to average over.

    Returns:
        ``[2, user]``: from other users and from the user's own symbols, summed over the frames.
    """
    coupling = np.ascontiguousarray(coupling, np.complex128)
    symbols = np.ascontiguousarray(symbols, np.complex128)
    removed = np.ascontiguousarray(removed, np.complex128)
    scale = np.ascontiguousarray(1 / np.maximum(noise_gain, 1e-300))
    return _uncancelled(coupling, symbols, removed, scale, counted[0], len(counted))


def _cancelled(observation: Observation, order: Integers) -> Detection:
    """Cancel the users in the ``order`` of ``[frame, turn]``, or all at once if that is empty."""
    modem = observation.constellation
    shape = observation.outputs.shape
    estimates = np.empty(shape, np.complex128)
    removed = np.empty((2, *shape), np.complex128)
    unit_variances = np.ascontiguousarray(observation.noise_variances)
    scatter = np.empty((*shape[:2], 1))
    _cancel(
        np.ascontiguousarray(observation.coupling, np.complex128),
        np.ascontiguousarray(observation.outputs, np.complex128),
        np.ascontiguousarray(1 / observation.gains, np.complex128),
        unit_variances,
        np.ascontiguousarray(order),
        observation.stages,
        modem.points,
        0 if modem.levels is None else len(modem.levels),
        (estimates, removed, scatter),
    )
    # The scatter about its own decisions is all that a canceller can see, and a wrong decision
    # hides part of it. The LLRs of sic and pic therefore rest on other variances: a link
    # measures them against the sent symbols, and the blocks use ``residual_variances``.
    variances = unit_variances * np.maximum(observation.noise_density, scatter)
    return Detection(estimates, variances, removed=removed)


@njit
def _cancel(
    coupling: Complex,
    outputs: Complex,
    inverse_gains: Complex,
    unit_variances: Real,
    order: Integers,
    stages: int,
    points: Complex,
    levels: int,
    results: tuple[Complex, Complex, Real],
) -> None:
    """Decide, subtract the decisions' interference from the outputs, and repeat for each stage.

    Args:
        coupling: ``[frame, symbol or 1, output, user, lag]``, as in ``Observation``.
        outputs: ``[frame, user, symbol]``.
        inverse_gains: ``[frame, user, symbol or 1]``, one over each output's gain for its symbol.
        unit_variances: ``[frame, user, symbol or 1]``, the noise on each estimate for an N0 of 1.
        order: ``[frame, turn]``, the users in turn for SIC, or empty for PIC.
        stages: The rounds of cancellation. PIC has one round before them, to get first decisions.
        points: ``[label]``, the constellation.
        levels: The number on each axis of square QAM, or else 0.
        results: The arrays to fill: the ``estimates`` and ``removed`` of a ``Detection``, and the
            ``scatter``, ``[frame, user, 1]``, which is the mean of the squared distance from
            estimate to decision over ``unit_variances``.
    """
    frames, users, symbols = outputs.shape
    estimates, removed, scatter = results
    reach = coupling.shape[4] // 2
    all_at_once = len(order) == 0
    decided = np.zeros((users, symbols + 2 * reach + PACK), np.complex128)
    parts = np.zeros((2, symbols + PACK), np.complex128)
    for frame in range(frames):
        for j in range(users):
            for n in range(symbols):
                decided[j, reach + n] = 0
        for _ in range(stages + all_at_once):
            for turn in range(users):
                j = turn if all_at_once else order[frame, turn]
                _interference(coupling[frame], j, decided, parts)
                inverse = inverse_gains[frame, j, 0]
                for n in range(symbols):
                    if inverse_gains.shape[2] > 1:
                        inverse = inverse_gains[frame, j, n]
                    others = parts[0, n]
                    itself = parts[1, n]
                    removed[0, frame, j, n] = others
                    removed[1, frame, j, n] = itself
                    estimates[frame, j, n] = (outputs[frame, j, n] - others - itself) * inverse
                if not all_at_once:
                    _decide(estimates[frame, j], points, levels, decided[j, reach:])
            for j in range(users if all_at_once else 0):
                _decide(estimates[frame, j], points, levels, decided[j, reach:])
        # The scatter is measured against each symbol's own energy, which may vary in time.
        for j in range(users):
            power = 0.0
            weight = 1 / unit_variances[frame, j, 0]
            for n in range(symbols):
                if unit_variances.shape[2] > 1:
                    weight = 1 / unit_variances[frame, j, n]
                miss = estimates[frame, j, n] - decided[j, reach + n]
                power += (miss.real**2 + miss.imag**2) * weight
            scatter[frame, j, 0] = power / symbols


@njit_no_alloc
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
        step = np.sqrt(6 / (levels**2 - 1))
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
                distance = miss.real**2 + miss.imag**2
                nearest = label if distance < least else nearest
                least = min(least, distance)
            decided[n] = points[nearest]


@njit_no_alloc
def _interference(coupling: Complex, j: int, padded: Complex, parts: Complex) -> None:
    """Work out the interference at one output in one frame.

    Args:
        coupling: ``[symbol or 1, output, user, lag]``.
        j: The output.
        padded: ``[user, symbol]``, the symbols with ``reach`` zeros before them and
            ``reach + PACK`` after. It is C-contiguous, as packs are loaded by flat index.
        parts: ``[2, symbol + PACK]``, also C-contiguous. It is filled with the interference from
            the other users, and with that from the user's own other symbols.
    """
    rows, _, users, lags = coupling.shape
    symbols = parts.shape[1] - PACK
    for n in range(parts.shape[1]):
        parts[0, n] = 0
        parts[1, n] = 0
    for k in range(users):
        part = int(k == j)
        for lag in range(lags):
            if k == j and lag == lags // 2:
                continue
            value = coupling[0, j, k, lag]
            if rows > 1:
                for n in range(symbols):
                    parts[part, n] += coupling[n, j, k, lag] * padded[k, n + lag]
            elif value != 0:
                real = broadcast(value.real)
                imag = broadcast(value.imag)
                source = k * padded.shape[1] + lag
                sink = part * parts.shape[1]
                for n in range(0, symbols, PACK):
                    sent = load(padded, source + n)
                    store(
                        parts, sink + n, load(parts, sink + n) + real * sent + imag * times_j(sent)
                    )


@njit
def _uncancelled(
    coupling: Complex, symbols: Complex, removed: Complex, scale: Real, first: int, count: int
) -> Real:
    """The loop of ``uncancelled``, which returns the same.

    Args:
        coupling: ``[frame, symbol or 1, output, user, lag]``, the true one.
        symbols: ``[frame, user, symbol]``, as they were sent.
        removed: ``[2, frame, user, symbol]``, as in ``Detection``.
        scale: ``[frame, user, symbol or 1]``, one over the noise gain.
        first: The first symbol to average over.
        count: How many symbols to average over.
    """
    frames, users, length = symbols.shape
    reach = coupling.shape[4] // 2
    padded = np.zeros((users, length + 2 * reach + PACK), np.complex128)
    parts = np.zeros((2, length + PACK), np.complex128)
    powers = np.zeros((2, users))
    for frame in range(frames):
        for j in range(users):
            for n in range(length):
                padded[j, reach + n] = symbols[frame, j, n]
        for j in range(users):
            _interference(coupling[frame], j, padded, parts)
            for part in range(2):
                power = 0.0
                weight = scale[frame, j, 0]
                for n in range(first, first + count):
                    if scale.shape[2] > 1:
                        weight = scale[frame, j, n]
                    left = parts[part, n] - removed[part, frame, j, n]
                    power += (left.real**2 + left.imag**2) * weight
                powers[part, j] += power / count
    return powers
