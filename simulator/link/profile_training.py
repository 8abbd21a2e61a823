"""What ``receiver.estimator: lmmse`` knows of a link, and the least error that it can leave."""

from dataclasses import replace

import numpy as np

from simulator.arrays import Complex, Real
from simulator.link.channel.realization import Draw
from simulator.link.correlation.response import Response
from simulator.link.model import Link
from simulator.link.receiver import estimation, profile
from simulator.phy.estimation import whiten


def lmmse_gains(
    link: Link,
    draw: Draw,
    believed_delays: Real,
    gram: Complex,
    covariance: Complex | None,
    outputs: Complex,
) -> Complex:
    """All users' gains, as ``Pilots.estimate`` gives them by least squares.

    Args:
        believed_delays: ``[frame, sender]``, by which the fingers were placed.
        gram, outputs: As for ``Pilots.estimate``.
        covariance: That of the fingers' noise over N0, or ``None`` if it is ``gram``.
    """
    pilots = link.pilots
    codes = draw.codes[:, : pilots.senders]
    columns = estimation.to_columns(outputs, gram.shape[1])
    gram = profile.shared(gram)
    if covariance is not None:
        gram, adjoint = whiten(gram, profile.shared(covariance))
        columns = adjoint @ columns
    levels = (pilots.symbols * link.amplitudes)[None, : pilots.senders]
    if link.amplifier:
        levels = levels * np.abs(link.transmitter.mean_gains(draw.codes))[:, : pilots.senders]
    rms = levels[..., None] * np.sqrt(link.channel.fading.powers)  # [frame or 1, sender, path]
    if link.waveform.equalises_subcarriers:
        # Behind a prefix a timing error moves only the window, as it does with perfect knowledge.
        searched = link.receiver.estimates_delays
        delays = believed_delays if searched else draw.delays[:, : pilots.senders]
        channel = Response(link.signatures, codes, delays, link.paths, np.zeros(0, np.complex128))
        factors = _subcarrier_responses(link, channel, believed_delays) * rms[:, :, None, None]
        solved = profile.correlated_gains(gram, columns, factors, link.noise_density)
    else:
        rms = rms.reshape(len(rms), 1, -1)
        solved = profile.uncorrelated_gains(gram, columns, rms, link.noise_density)
    return pilots.gains(solved, outputs.shape)


def _subcarrier_responses(link: Link, channel: Response, timing: Real) -> Complex:
    """``path_responses`` over that of one path at ``timing``, which ``finger_gram`` has in it.

    Frames that are all alike are given as one.
    """
    if not (np.ptp(channel.offsets, axis=0).any() or np.ptp(timing, axis=0).any()):
        channel = replace(channel, codes=channel.codes[:1], offsets=channel.offsets[:1])
        timing = timing[:1]
    reference = replace(channel, offsets=timing, paths=np.zeros(1))
    responses = profile.path_responses(link.waveform, link.geometry, channel, timing)
    return responses / profile.path_responses(link.waveform, link.geometry, reference, timing)


def pilot_bound(link: Link) -> float:
    """The least mean square error that the link's estimator can leave in a measured user's gain.

    For least squares that is ``Link.pilot_bound``, the noise v on a gain that is trained alone.
    With the profile known, each eigenvalue p of the gains' covariance leaves p v / (p + v).
    """
    if link.receiver.estimator == "ls":
        return link.pilot_bound
    powers = np.array(link.channel.fading.powers)
    gains = len(powers)
    if link.waveform.equalises_subcarriers:
        on_time = np.zeros((1, 1))
        channel = Response(link.signatures, on_time.astype(int), on_time, link.paths, on_time + 0j)
        responses = profile.path_responses(link.waveform, link.geometry, channel, on_time)
        factor = responses.reshape(-1, len(powers)) * np.sqrt(powers)
        gains = len(factor)
        powers = np.linalg.svd(factor, compute_uv=False) ** 2
    levels = link.amplitudes[: link.measured] ** 2
    if link.pilots.common:  # All users' errors are those of one estimate, times their levels.
        levels = levels.mean(keepdims=True)
    eigenvalues = np.outer(levels, powers)
    errors = eigenvalues * link.pilot_bound / (eigenvalues + link.pilot_bound)
    return float(errors.sum(axis=1).mean() / gains)
