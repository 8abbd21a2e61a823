"""A coded link with the matched receiver, without a matrix over all the users' symbols.

A decoder sees one user, so that user's noise is drawn by itself, with its true correlation from
symbol to symbol. The measured users' noises are independent of one another, as in counting.py.
The variances that scale the LLRs are those of chain.py.
"""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Real
from simulator.engines.chain import Batch
from simulator.engines.fast.time_varying import TimeVaryingChannel, time_varying_bytes
from simulator.engines.measures import LinearOutputs
from simulator.engines.memory import matched_bytes
from simulator.engines.tally import Tally
from simulator.engines.variances import linear_variances, power
from simulator.kernels.streams import add_noise, through_taps
from simulator.kernels.taps import Taps, convolve
from simulator.link.frames import probes, true_channel
from simulator.link.model import Link
from simulator.phy.modem import constellation


class Streams(NamedTuple):
    """The outputs of the measured users' filters, divided by the gains that they expect.

    Attributes:
        outputs: The true taps at the probe.
        estimates: ``[frame, user, symbol]``, without noise. For BPSK they may be real.
        covariance: That of their noise, as ``add_noise`` takes it.
        variances: ``[frame, user, symbol or 1]``, which scale the LLRs.
    """

    outputs: LinearOutputs
    estimates: Complex
    covariance: Complex
    variances: Real


def coded_bytes(link: Link) -> int:
    """About the most memory that one frame takes."""
    lags = 2 * link.reach + 1
    each = 20 + 20 * link.bits_per_symbol + 64 * (not link.knows_channel)
    each += 16 * (link.users + 2) * lags * link.tracks_gains
    shared = matched_bytes(link) + time_varying_bytes(link)
    return shared + 48 * link.users**2 * lags + link.measured * link.window * each


def count_coded(batch: Batch, rng: np.random.Generator) -> Tally:
    """The chain's ``Stage`` for this route: add noise to each user's stream, and decode it."""
    outputs, estimates, covariance, variances = matched_streams(batch)
    binary = batch.link.bits_per_symbol == 1
    estimates = np.ascontiguousarray(estimates.real if binary else estimates)
    add_noise(estimates, covariance, rng)
    return batch.data.with_errors(outputs.tally(), estimates, variances)


def matched_streams(batch: Batch) -> Streams:
    """Return the measured users' streams of estimates, without their noise."""
    return _tracked_streams(batch) if batch.link.tracks_gains else _static_streams(batch)


def _static_streams(batch: Batch) -> Streams:
    """The streams behind filters that are the same at every symbol of a frame."""
    link = batch.link
    draw = batch.draw
    data = batch.data
    bank = batch.bank
    couple = link.waveform.couple
    filters = bank.filters[0]
    geometry = link.geometry
    believed = couple(geometry, filters, bank.believed[0], link.measured)
    noise = believed if bank.matched else link.waveform.noise_covariance(geometry, filters, filters)
    lagged = own_lags(noise, link.reach)[:, : link.measured]
    noise_gain = np.ascontiguousarray(lagged[..., 0].real)
    gains = _divisors(believed.own)
    tap_powers = np.abs(believed.values) ** 2
    interference = np.bincount(believed.owners, tap_powers, gains.size).reshape(gains.shape)
    signal = power(gains[..., None])
    covariance = (link.noise_density * lagged / signal)[:, :, None]
    noise_variances = covariance[..., 0].real
    variances = interference[..., None] / signal + noise_variances
    sent = gains, data.labels, constellation(link.modulation).points, link.reach
    expected = through_taps(believed, *sent, real=link.knows_channel and link.bits_per_symbol == 1)
    if link.knows_channel:
        return Streams(LinearOutputs(believed, noise_gain), expected, covariance, variances)
    if link.channel.varying:
        weights = filters.weights[:, : link.measured, ..., None]
        received, taps = TimeVaryingChannel(link, draw).outputs(filters, weights, data.symbols)
        estimates = received / gains[..., None]
    else:
        taps = couple(geometry, filters, true_channel(link, draw), link.measured)
        estimates = through_taps(taps, *sent, real=False)
    wanted = data.symbols[:, : link.measured]
    errors = expected - wanted, estimates - wanted
    variances = linear_variances(link, variances, *errors, noise_variances)
    return Streams(LinearOutputs(taps, noise_gain, believed.own), estimates, covariance, variances)


def _tracked_streams(batch: Batch) -> Streams:
    """The streams of a receiver that takes each symbol's gains to be those in its middle."""
    link = batch.link
    channel = TimeVaryingChannel(link, batch.draw)
    probed = probes(link, batch.draw)
    symbols = batch.data.symbols
    filters, weights, own, noise_gain = channel.symbol_filters(batch)
    measured = slice(None), slice(link.measured)
    received, taps = channel.outputs(filters, weights, symbols)
    believed = channel.believed_coupling(filters, weights)
    gains = _divisors(own)
    expected = convolve(believed, symbols)
    signal = power(gains)
    unit = np.maximum(noise_gain, 1e-150) / signal
    covariance = np.zeros((*gains.shape, link.reach + 1), np.complex128)
    covariance[..., 0] = link.noise_density * unit
    for d in range(1, 0 if link.waveform.equalises_subcarriers else link.reach + 1):
        lagged = np.einsum("fnjj->fjn", believed[:, d:, :, : link.measured, link.reach - d])
        scale = link.noise_density / (gains[..., d:] * gains[..., :-d].conj())
        covariance[:, :, d:, d] = lagged * scale
    inverse = gains.conj() / signal
    estimates = received * inverse
    noise_variances = link.noise_density * unit
    errors = expected * inverse - symbols[measured], estimates - symbols[measured]
    stated = _interference(believed) / signal + noise_variances
    variances = linear_variances(link, stated, *errors, noise_variances)
    at_probe = np.arange(len(probed)), slice(None), probed
    outputs = LinearOutputs(taps, noise_gain[at_probe], own[at_probe])
    return Streams(outputs, estimates, covariance, variances)


def _divisors(gains: Complex) -> Complex:
    return np.where(gains == 0, 1, gains)  # A dead channel leaves noise to decide on.


def _interference(coupling: Complex) -> Real:
    """``[frame, output, symbol]``: the power of all taps but the wanted one, which this zeroes.

    Args:
        coupling: ``[frame, symbol, output, user, lag]``, contiguous.
    """
    outputs = np.arange(coupling.shape[2])
    coupling[:, :, outputs, outputs, coupling.shape[4] // 2] = 0
    parts = coupling.reshape(*coupling.shape[:3], -1).view(np.float64)
    return np.asarray(np.vecdot(parts, parts).swapaxes(1, 2))


def own_lags(taps: Taps, reach: int) -> Complex:
    """``[frame, output, d]``: each output's tap on its own user's symbol d symbols earlier."""
    outputs = taps.own.shape[1]
    rows = taps.owners
    mine = (taps.users == rows % outputs) & (taps.lags < 0)
    lagged = np.zeros((taps.own.size, reach + 1), np.complex128)
    lagged[:, 0] = taps.own.ravel()
    lagged[rows[mine], -taps.lags[mine]] = taps.values[mine]
    return lagged.reshape(-1, outputs, reach + 1)
