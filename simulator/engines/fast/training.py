"""What the receiver's fingers make of the training, for a batch of frames at once."""

import math
from dataclasses import replace

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.engines.fast.moving import moving_correlator
from simulator.engines.waveform.signal import SampledSignal, delay_search
from simulator.link.channel.motion import node_gains
from simulator.link.channel.realization import Draw
from simulator.link.correlation.response import Response
from simulator.link.frames import (
    Training,
    finger_gram,
    symbol_middles,
    timing_errors,
    training_symbol,
)
from simulator.link.gaussian import white_noise
from simulator.link.jit import compiled
from simulator.link.model import Link
from simulator.link.receiver import estimation
from simulator.link.receiver.acquisition import DelaySearch
from simulator.link.waveforms.rectangular import Rectangular

SEARCH_VALUES = 2**18  # The frames whose delays are searched for together hold about so many.


def samples_training(link: Link) -> bool:
    """Whether there is training that only the sampled signal can give, frame by frame."""
    waveform = link.waveform
    apart = isinstance(waveform, Rectangular) and not waveform.leaks(link.geometry)
    shaped = waveform.tones is None and not link.geometry.whole  # Pulses show between chips.
    searched = link.receiver.pilot_energy and link.receiver.estimates_delays
    return bool(searched and (shaped or not apart or link.channel.varying))


def train(link: Link, draw: Draw, rng: np.random.Generator | None) -> Training:
    """The fingers' outputs, with noise of their true covariance if there is a generator."""
    if samples_training(link):
        return SampledSignal(link, draw).train(rng)
    senders, errors = (slice(None), slice(link.pilots.senders)), timing_errors(draw)
    gains = (draw.gains * link.pilots.symbols[:, None, None, None])[senders]
    sent = Response(link.signatures, draw.codes[senders], draw.delays[senders], link.paths, gains)
    if search := delay_search(link):
        outputs, found = _searched(link, search, sent, rng)
        return Training(outputs, found - draw.delays)

    waveform, timing = link.waveform, sent.offsets + errors[senders]
    believed = finger_gram(link, sent.codes, timing)
    if link.channel.varying:
        outputs = _moving(link, draw, sent, timing)
    elif waveform.equalises_subcarriers:
        outputs = _by_subcarrier(link, sent, timing)
    else:
        gram = believed
        if link.receiver.largest_timing_error:
            gram = estimation.finger_gram(waveform, link.geometry, sent, timing)
        columns = gram @ estimation.to_columns(gains, link.bands)
        outputs = estimation.from_columns(columns, gains.shape)
    if rng is not None:
        covariance = believed
        if waveform.equalises_subcarriers or link.signatures.layout.extension:
            covariance = estimation.finger_covariance(waveform, link.geometry, sent, timing)
        noise = estimation.finger_noise(covariance, gains.shape[2], link.noise_density, rng)
        outputs = outputs + estimation.from_columns(noise, outputs.shape)
    return Training(outputs, errors, believed)


def _moving(link: Link, draw: Draw, sent: Response, timing: Real) -> Complex:
    """``[frame, sender, antenna, finger, band]``: the outputs where the gains move."""
    correlator, (frames, users, antennas) = moving_correlator(link), sent.gains.shape[:3]
    assert correlator is not None
    middles = symbol_middles(link, draw) + training_symbol(link) * link.period
    senders = draw.pick((np.arange(frames)[:, None], np.arange(users)))
    gains = node_gains(senders, np.array(correlator.nodes), middles[:, :users], link.period, 1)
    gains *= link.pilots.symbols[:users].reshape(-1, 1, 1, 1, 1, 1)
    offsets, paths = link.waveform.finger_offsets(timing, link.paths)
    fingers = replace(sent, signatures=link.signatures.despreading, offsets=offsets, paths=paths)
    bands = link.subcarriers if link.waveform.equalises_subcarriers else link.bands
    outputs = correlator.finger_outputs(fingers, sent, gains[..., 0])
    return np.asarray(outputs.reshape(frames, users, antennas, len(paths), bands, -1).sum(axis=-1))


def _by_subcarrier(link: Link, sent: Response, timing: Real) -> Complex:
    """``[frame, sender, antenna, 1, subcarrier]``: the outputs behind a cyclic prefix."""
    (frames, users, antennas), rows = sent.gains.shape[:3], link.subcarriers
    offsets, paths = link.waveform.finger_offsets(timing, link.paths)
    outputs = np.empty((frames, users, antennas, 1, rows), np.complex128)
    for antenna, row in np.ndindex(antennas, rows):
        gains = np.zeros((frames, users, 1, 1, rows), np.complex128)
        gains[..., row] = 1
        fingers = Response(link.signatures.despreading, sent.codes, offsets, paths, gains)
        arrivals = replace(sent, gains=sent.gains[:, :, [antenna]])
        taps = link.waveform.couple(replace(link.geometry, lone=True), fingers, arrivals, users)
        outputs[:, :, antenna, 0, row] = taps.dense(0).sum(axis=(2, 3))
    return outputs


def _searched(
    link: Link, search: DelaySearch, sent: Response, rng: np.random.Generator | None
) -> tuple[Complex, Real]:
    """The outputs at the delays that the search finds, and those delays.

    The subcarriers are rectangular chips that do not leak. Each chip is cut into cells at the
    fractions from which the search despreads, and each cell has noise of its own.
    """
    (frames, users, antennas, _, bands), fingers = sent.gains.shape, search.fingers
    wholes, parts = np.divmod(fingers.round(12), 1)
    edges, cells = np.unique(parts, return_inverse=True)
    count = int(wholes.max()) + search.chips
    places = np.stack([cells.reshape(fingers.shape), wholes.astype(np.int64)], axis=-1)
    deviations = np.sqrt(np.diff(edges, append=edges[0] + 1))
    values = (
        len(edges) * link.subcarriers * count
        + search.candidates.size * users * len(link.paths) * bands
    )
    step, found = max(1, SEARCH_VALUES // (antennas * values)), []
    for part in (slice(start, start + step) for start in range(0, frames, step)):
        used, codes = np.unique(sent.codes[part], return_inverse=True)
        codes = codes.reshape(-1, users)
        shape = len(codes), antennas, link.subcarriers, count + 1, len(edges)
        noise = (
            np.zeros(shape, np.complex128)
            if rng is None
            else white_noise(rng, shape, link.noise_density)
        )
        pool, despreading = (
            np.ascontiguousarray(x.take(used), np.complex128)
            for x in (link.signatures, link.signatures.despreading)
        )
        arrivals = np.ascontiguousarray(sent.offsets[part, :, None] + link.paths)
        gains = np.ascontiguousarray(sent.gains[part])
        chips = _received(pool, codes, arrivals, gains, edges, deviations, noise)
        found.append(search.likeliest(chips, places, despreading, codes))
    outputs, delays = zip(*found, strict=True)
    return np.concatenate(outputs), np.concatenate(delays)


@compiled
def _received(
    pool: Complex,
    codes: Integers,
    arrivals: Real,
    gains: Complex,
    edges: Real,
    deviations: Real,
    noise: Complex,
) -> Complex:
    """``[frame, antenna, cell, subcarrier, chip]``: the integral over a chip from each edge on."""
    (frames, antennas, rows, count, cells), length = noise.shape, pool.shape[2]
    chips = np.empty((frames, antennas, cells, rows, count - 1), np.complex128)
    for frame in range(frames):
        for antenna in range(antennas):
            for row in range(rows):
                white, heard = noise[frame, antenna, row], chips[frame, antenna, :, row]
                total = 0j
                for cell in range(cells):
                    total += deviations[cell] * white[0, cell]
                for chip in range(count - 1):
                    for cell in range(cells):
                        heard[cell, chip] = total
                        total += deviations[cell] * (white[chip + 1, cell] - white[chip, cell])
                for user in range(codes.shape[1]):
                    code = pool[codes[frame, user], row]
                    for path in range(arrivals.shape[2]):
                        gain = gains[frame, user, antenna, path, min(row, gains.shape[4] - 1)]
                        for cell in range(cells):
                            late = arrivals[frame, user, path] - edges[cell]
                            whole = math.floor(late)
                            for shift in range(whole, whole + 1 + (late > whole)):
                                share, sink = (
                                    gain * (1 - abs(late - shift)),
                                    chips[frame, antenna, cell, row],
                                )
                                for chip in range(max(0, -shift), min(length, count - 1 - shift)):
                                    sink[np.uint64(chip + shift)] += share * code[np.uint64(chip)]
    return chips
