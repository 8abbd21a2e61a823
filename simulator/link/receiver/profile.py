"""The LMMSE estimate of the gains, by a receiver that knows the delay profile and N0.

The fingers put out c = G g plus noise of covariance N0 C, as in estimation.py. The gains are
g = F h, where h holds uncorrelated values of unit power. Then

    h is estimated by (F^H J F + N0 I)^-1 F^H u, with J = G^H C^-1 G and u = G^H C^-1 c.

Where each gain is that of a path, F is diagonal and holds their rms values. Where the gains are
those of subcarriers, a column of F is what one path does to them all. There are then no more
unknowns than paths, so the cost is linear in the number of subcarriers.
"""

from dataclasses import replace

import numpy as np

from simulator.arrays import Complex, Real
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.waveforms.base import Waveform
from simulator.phy.estimation import solve_loaded


def path_responses(
    waveform: Waveform, geometry: Geometry, channel: Response, timing: Real
) -> Complex:
    """``[frame, user, finger, subcarrier, path]``: the gains that a lone path of gain 1 gives.

    Args:
        waveform: One whose receiver equalises subcarriers.
        geometry: The sizes of the codes.
        channel: The users' codes, delays and paths. Its gains do not matter.
        timing: ``[frame, user]``, the delays by which the windows are placed.
    """
    frames, users = channel.codes.shape
    paths = len(channel.paths)
    codes = np.repeat(channel.codes, paths, axis=1)
    lone_paths = replace(
        channel,
        codes=codes,
        offsets=(channel.offsets[:, :, None] + channel.paths).reshape(codes.shape),
        paths=np.zeros(1),
        gains=np.ones((*codes.shape, 1, 1, 1), np.complex128),
    )
    by_finger = [
        waveform.fingers(geometry, lone_paths, np.repeat(timing + later, paths, axis=1)).gains
        for later in waveform.finger_offsets(timing, channel.paths)[1]
    ]
    responses = np.stack(by_finger).reshape(len(by_finger), frames, users, paths, -1)
    return responses.transpose(1, 2, 0, 4, 3)


def uncorrelated_gains(
    gram: Real | Complex, outputs: Complex, rms: Real, noise_density: float
) -> Complex:
    """The estimates of gains that are uncorrelated, ``[frame, block, gain, antenna]``.

    Args:
        gram: J, ``[frame or 1, block, gain, gain]``.
        outputs: u, laid out as the result.
        rms: ``[frame or 1, 1, gain]``, the diagonal of F.
        noise_density: N0.
    """
    # F (F J F + N0 I)^-1 F is the inverse of J + N0 F^-2. A path without power gets next to none.
    return solve_loaded(gram, outputs, noise_density / np.maximum(rms**2, 1e-100))


def correlated_gains(
    gram: Complex, outputs: Complex, factors: Complex, noise_density: float
) -> Complex:
    """The estimates of gains that stem from the same paths, ``[frame, block, gain, antenna]``.

    A block's pilots reach no other block. Its gains are numbered by user first.

    Args:
        gram: J, ``[frame or 1, block, gain, gain]``.
        outputs: u, laid out as the result.
        factors: Each user's part of F, ``[frame or 1, user, block, the user's gain, path]``.
        noise_density: N0.
    """
    frames, blocks, _, antennas = outputs.shape
    users = factors.shape[1]
    each = factors.shape[3]
    stacked = factors.reshape(len(factors), users, blocks * each, -1)
    if stacked.shape[3] > stacked.shape[2]:  # As many columns as gains give the same F F^H.
        stacked = np.asarray(np.linalg.qr(stacked.swapaxes(2, 3), mode="r")).swapaxes(2, 3)
    paths = stacked.shape[3]
    adjoints = stacked.conj().swapaxes(2, 3)

    def by_user(values: Complex) -> Complex:
        """From ``[frame, block, gain, column]`` to ``[frame, user, all its gains, column]``."""
        split = values.reshape(len(values), blocks, users, each, -1).swapaxes(1, 2)
        return split.reshape(len(values), users, blocks * each, -1)

    columns = []
    for user in range(users):
        own = stacked[:, user].reshape(len(stacked), blocks, each, paths)
        coupling = gram[..., user * each : (user + 1) * each]
        columns.append(adjoints @ by_user(coupling * own if each == 1 else coupling @ own))
    path_gram = np.concatenate(columns, axis=3).reshape(-1, users * paths, users * paths)
    path_outputs = (adjoints @ by_user(outputs)).reshape(frames, users * paths, antennas)
    solved = solve_loaded(path_gram, path_outputs, noise_density)
    gains = stacked @ solved.reshape(frames, users, paths, antennas)
    return (
        gains.reshape(frames, users, blocks, each, antennas).swapaxes(1, 2).reshape(outputs.shape)
    )


def shared(values: Complex) -> Complex:
    """Only the first frame, if all along the first axis are the same but for rounding."""
    tolerance = 1e-13 * np.abs(values[0]).max()
    alike = all(np.abs(each - values[0]).max() <= tolerance for each in (values[-1], values))
    return values[:1] if alike else values
