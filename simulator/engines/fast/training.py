"""The outputs of the receiver's fingers for the pilots, for a batch of frames at once."""

from dataclasses import replace

import numpy as np

from simulator.arrays import Complex, Real
from simulator.engines.fast.acquisition import can_search, search_delays
from simulator.engines.fast.time_varying import time_varying_correlator
from simulator.engines.waveform.signal import SampledSignal
from simulator.link.channel.motion import node_gains
from simulator.link.channel.realization import Draw
from simulator.link.correlation.response import Response
from simulator.link.frames import symbol_middles, timing_errors
from simulator.link.model import Link
from simulator.link.receiver import estimation
from simulator.link.receiver.matched_fingers import Received
from simulator.link.training import (
    Training,
    delay_search,
    finger_gram,
    has_matched_fingers,
    matched_gains,
    training_symbol,
)
from simulator.link.waveforms.prefixed import PrefixedOfdm
from simulator.link.waveforms.rectangular import Ideal


def training_needs_samples(link: Link) -> bool:
    """Whether there is training that only the sampled signal can give, frame by frame."""
    search = delay_search(link) if link.receiver.pilot_energy else None
    return search is not None and (link.channel.varying or not can_search(link, search))


def train(link: Link, draw: Draw, rng: np.random.Generator | None) -> Training:
    """The fingers' outputs, with noise of their true covariance if there is a generator.

    For matched fingers that noise is added as the gains are estimated, where one factor of the Gram
    matrix serves for both, and the estimate is returned in place of the outputs.
    """
    if training_needs_samples(link):
        return SampledSignal(link, draw).train(rng)
    senders = (slice(None), slice(link.pilots.senders))
    errors = timing_errors(draw)
    gains = (draw.gains * link.pilots.symbols[:, None, None, None])[senders]
    sent = Response(link.signatures, draw.codes[senders], draw.delays[senders], link.paths, gains)
    if search := delay_search(link):
        outputs, found = search_delays(link, search, sent, rng)
        return Training(outputs, found - draw.delays)

    timing = sent.offsets + errors[senders]
    if rng is not None and has_matched_fingers(link):
        on_paths = not (link.channel.varying or link.receiver.largest_timing_error)
        values = gains if on_paths else _outputs(link, draw, sent, timing)
        received = Received(values, on_paths, link.noise_density, rng)
        return Training(gains[:0], errors, estimate=matched_gains(link, draw, timing, received))

    believed = finger_gram(link, sent.codes, timing)
    outputs = _outputs(link, draw, sent, timing, believed)
    if rng is not None:
        covariance = _covariance(link, sent, timing) if link.drops_prefix else believed
        noise = estimation.finger_noise(covariance, gains.shape[2], link.noise_density, rng)
        outputs = outputs + estimation.from_columns(noise, outputs.shape)
    return Training(outputs, errors, believed)


def _outputs(
    link: Link, draw: Draw, sent: Response, timing: Real, believed: Complex | None = None
) -> Complex:
    """``Training.outputs`` without noise, given the ``believed`` Gram matrix if it is known."""
    if link.channel.varying:
        return _time_varying(link, draw, sent, timing)
    if link.waveform.equalises_subcarriers:
        return _by_subcarrier(link, sent, timing)
    gram = believed
    if gram is None or link.receiver.largest_timing_error:
        gram = estimation.finger_gram(link.waveform, link.geometry, sent, timing)
    columns = gram @ estimation.to_columns(sent.gains, link.bands)
    return estimation.from_columns(columns, sent.gains.shape)


def _covariance(link: Link, sent: Response, timing: Real) -> Complex:
    """``finger_covariance``. In common FFT windows, each subcarrier is a block of its own."""
    waveform = link.waveform
    if not (type(waveform) is PrefixedOfdm and waveform.clocked):
        return estimation.finger_covariance(waveform, link.geometry, sent, timing)
    windows, paths = waveform.finger_offsets(timing, link.paths)
    apart = replace(link.geometry, bands=link.subcarriers, paths=(0.0,))
    return estimation.finger_covariance(Ideal(), apart, replace(sent, paths=paths), windows)


def _time_varying(link: Link, draw: Draw, sent: Response, timing: Real) -> Complex:
    """``[frame, sender, antenna, finger, band]``: the outputs where the gains vary in time."""
    correlator = time_varying_correlator(link)
    frames, users, antennas = sent.gains.shape[:3]
    assert correlator is not None
    middles = symbol_middles(link, draw) + training_symbol(link) * link.period
    senders = draw.pick((np.arange(frames)[:, None], np.arange(users)))
    gains = node_gains(senders, np.array(correlator.nodes), middles[:, :users], link.period, 1)
    gains *= link.pilots.symbols[:users].reshape(-1, 1, 1, 1, 1, 1)
    offsets, paths = link.waveform.finger_offsets(timing, link.paths)
    fingers = replace(sent, signatures=link.signatures.despreading, offsets=offsets, paths=paths)
    outputs = correlator.finger_outputs(fingers, sent, gains[..., 0])
    by_band = outputs.reshape(frames, users, antennas, len(paths), link.finger_bands, -1)
    return np.asarray(by_band.sum(axis=-1))


def _by_subcarrier(link: Link, sent: Response, timing: Real) -> Complex:
    """``[frame, sender, antenna, 1, subcarrier]``: the outputs behind a cyclic prefix."""
    frames, users, antennas = sent.gains.shape[:3]
    rows = link.subcarriers
    offsets, paths = link.waveform.finger_offsets(timing, link.paths)
    pools = link.signatures.despreading, link.signatures
    if table := estimation.window_table(
        link.waveform, link.geometry, *pools, offsets, sent.offsets
    ):
        return table.outputs(offsets, sent)[:, :, :, None]
    outputs = np.empty((frames, users, antennas, 1, rows), np.complex128)
    for antenna, row in np.ndindex(antennas, rows):
        gains = np.zeros((frames, users, 1, 1, rows), np.complex128)
        gains[..., row] = 1
        fingers = Response(link.signatures.despreading, sent.codes, offsets, paths, gains)
        arrivals = replace(sent, gains=sent.gains[:, :, [antenna]])
        taps = link.waveform.couple(replace(link.geometry, lone=True), fingers, arrivals, users)
        outputs[:, :, antenna, 0, row] = taps.dense(0).sum(axis=(2, 3))
    return outputs
