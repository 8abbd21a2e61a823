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
from simulator.engines.variances import calibrated_variances, linear_variances, power
from simulator.kernels.streams import (
    add_noise,
    own_lags_and_interference,
    through_taps,
    tracked_estimates,
)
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
    each = 8 + 24 * link.bits_per_symbol + 64 * (not link.knows_channel)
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
    lagged, interference = own_lags_and_interference(believed, link.reach)
    if not bank.matched:
        noise = link.waveform.noise_covariance(geometry, filters, filters)
        lagged = own_lags_and_interference(noise, link.reach)[0][:, : link.measured]
    noise_gain = np.ascontiguousarray(lagged[..., 0].real)
    gains = _divisors(believed.own)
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
    received, taps = channel.outputs(filters, weights, symbols)
    believed = channel.believed_coupling(filters, weights)
    noise = link.noise_density, 0 if link.waveform.equalises_subcarriers else link.reach
    estimates, covariance, powers = tracked_estimates(
        received, _divisors(own), noise_gain, believed, symbols, *noise
    )
    variances = calibrated_variances(link, *powers)
    at_probe = np.arange(len(probed)), slice(None), probed
    outputs = LinearOutputs(taps, noise_gain[at_probe], own[at_probe])
    return Streams(outputs, estimates, covariance, variances)


def _divisors(gains: Complex) -> Complex:
    return np.where(gains == 0, 1, gains)  # A dead channel leaves noise to decide on.
