"""What ``receiver.estimator: lmmse`` knows of a link, and the least error that it can leave.

It takes a steady part of a gain for scattering of the same power, and a time-varying gain for a
constant one. Behind a prefix it takes the paths to follow the user's true delay, or the estimated
one where delays are estimated.
"""

import numpy as np

from simulator.arrays import Complex, Real
from simulator.link.channel.realization import Draw
from simulator.link.correlation.response import Response
from simulator.link.groups import GroupLink, sampled_waveform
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
    """All users' gains, laid out as by ``Pilots.estimate``.

    On a grid, the link is a group link, and the estimate is joint over all the groups of a draw.

    Args:
        believed_delays: ``[frame, sender]``, by which the fingers were placed.
        gram, outputs: As for ``Pilots.estimate``.
        covariance: That of the fingers' noise over N0, or ``None`` if it is ``gram``.
    """
    streams = link.rows_together
    draws = len(draw) // streams

    def by_draw(values: Complex) -> Complex:
        """Join the blocks of a draw's streams, which share its paths."""
        return values.reshape(draws, -1, *values.shape[2:])

    blocks = gram.shape[1]
    columns = by_draw(estimation.to_columns(outputs, blocks))
    gram = profile.shared(by_draw(gram))
    if covariance is not None:
        gram, adjoint = whiten(gram, profile.shared(by_draw(covariance)))
        columns = adjoint @ columns
    levels = pilot_levels(link, draw)
    rms = levels[..., None] * np.sqrt(_whole(link).channel.fading.powers)  # [draw, sender, path]
    if _estimates_subcarriers(link):
        factors = _unknown_responses(link, draw, believed_delays) * rms[:, :, None, None]
        factors = factors.reshape(*factors.shape[:2], gram.shape[1], -1, factors.shape[-1])
        solved = profile.correlated_gains(gram, columns, factors, link.noise_density)
    else:
        rms = rms.reshape(len(rms), 1, -1)
        solved = profile.uncorrelated_gains(gram, columns, rms, link.noise_density)
    solved = solved.reshape(len(draw), blocks, *solved.shape[2:])
    return link.pilots.gains(estimation.from_columns(solved, outputs.shape))


def pilot_levels(link: Link, draw: Draw) -> Real:
    """``[draw or 1, sender]``: the rms amplitude with which each pilot arrives."""
    pilots = link.pilots
    levels = (pilots.symbols * link.amplitudes)[None, : pilots.senders]
    if link.amplifier:
        mean_gains = link.transmitter.mean_gains(draw.codes)
        levels = levels * np.abs(mean_gains[:: link.rows_together, : pilots.senders])
    return levels


def _unknown_responses(link: Link, draw: Draw, believed_delays: Real) -> Complex:
    """What each path of gain 1 adds to the unknowns of the fingers' Gram matrix.

    Returns:
        ``[draw or 1, sender, subcarrier, finger, path]``.
    """
    senders = link.pilots.senders
    if draw.window_gains is not None:  # The unknowns of ``flat_groups`` include the window's part.
        known = draw.window_gains[:, :senders].reshape(-1, link.rows_together, senders, link.bands)
        known = profile.shared(known.swapaxes(1, 2).reshape(len(known), senders, -1))
        on_time = np.zeros((link.rows_together, 1))
        return _relative_responses(_whole(link), on_time, on_time) * known[..., None, None]
    # After an FFT a timing error moves only the window, as it does with perfect knowledge.
    delays = believed_delays if link.receiver.estimates_delays else draw.delays[:, :senders]
    alike = not (np.ptp(delays, axis=0).any() or np.ptp(believed_delays, axis=0).any())
    rows = slice(link.rows_together if alike else None)
    return _relative_responses(_whole(link), delays[rows], believed_delays[rows])


def _relative_responses(link: Link, delays: Real, timing: Real) -> Complex:
    """``_responses`` over that of one path at ``timing``, which the fingers' Gram matrix holds."""
    reference = _responses(link, timing, np.zeros(1), timing)
    return _responses(link, delays, link.paths, timing) / reference


def _responses(link: Link, delays: Real, paths: Real, timing: Real) -> Complex:
    """``path_responses`` as ``[draw, user, subcarrier, finger, path]``, over all the streams.

    Args:
        link: The whole link, with its grid if it has one.
        delays, timing: ``[row, user]``, those of the first paths, and of the windows.
    """
    waveform = sampled_waveform(link) if link.grid else link.waveform
    codes = np.zeros(delays.shape, np.int64)  # The gains do not depend on the codes.
    channel = Response(link.signatures, codes, delays, paths, np.zeros(0, np.complex128))
    responses = profile.path_responses(waveform, link.geometry, channel, timing)
    by_stream = responses.reshape(-1, link.streams, *responses.shape[1:]).transpose(
        0, 2, 1, 4, 3, 5
    )
    return by_stream.reshape(*by_stream.shape[:2], -1, *by_stream.shape[4:])


def _whole(link: Link) -> Link:
    return link.whole if isinstance(link, GroupLink) else link


def _estimates_subcarriers(link: Link) -> bool:
    """Whether the gains are those of subcarriers after an FFT, and not those of paths."""
    return bool(_whole(link).grid) or link.waveform.equalises_subcarriers


def path_unknowns(link: Link) -> tuple[int, int]:
    """The subcarriers' gains in a draw, and the paths' gains to which the estimator traces them.

    Both numbers count all senders. They are 0 for least squares, and at the RAKE's fingers.
    """
    whole = _whole(link)
    if link.receiver.estimator == "ls" or not _estimates_subcarriers(link):
        return 0, 0
    subcarriers = whole.streams * whole.subcarriers
    return link.pilots.senders * subcarriers, link.pilots.senders * len(whole.paths)


def pilot_bound(link: Link) -> float:
    """The least mean square error that the link's estimator can leave in a measured user's gain.

    For least squares that is ``Link.pilot_bound``, the noise v on a gain that is trained alone.
    With the profile known, each eigenvalue p of the gains' covariance leaves p v / (p + v).
    """
    if link.receiver.estimator == "ls":
        return link.pilot_bound
    powers = np.array(link.channel.fading.powers)
    gains = len(powers)
    if _estimates_subcarriers(link):
        on_time = np.zeros((link.streams, 1))
        responses = _responses(link, on_time, link.paths, on_time)
        factor = responses.reshape(-1, len(powers)) * np.sqrt(powers)
        gains = len(factor)
        powers = np.linalg.svd(factor, compute_uv=False) ** 2
    levels = link.amplitudes[: link.measured] ** 2
    if link.pilots.common:  # All users' errors are those of one estimate, times their levels.
        levels = levels.mean(keepdims=True)
    eigenvalues = np.outer(levels, powers)
    errors = eigenvalues * link.pilot_bound / (eigenvalues + link.pilot_bound)
    return float(errors.sum(axis=1).mean() / gains)
