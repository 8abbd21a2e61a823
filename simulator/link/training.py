"""A link's pilot symbols: when they are sent, and the filters that a receiver gets from them."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.link.band_phase import band_rotations, rotated_gram
from simulator.link.channel.realization import Draw
from simulator.link.correlation.response import Response
from simulator.link.frames import filters_for
from simulator.link.model import Link
from simulator.link.profile_training import lmmse_gains, path_unknowns, pilot_levels
from simulator.link.receiver import estimation
from simulator.link.receiver.acquisition import DelaySearch
from simulator.link.receiver.matched_fingers import NEGLIGIBLE, Received, matched_fingers
from simulator.link.receiver.rake import FilterBank
from simulator.link.waveforms.sampled import SampledOfdm


class Training(NamedTuple):
    """What the receiver has of the training.

    Attributes:
        outputs: Those of the senders' fingers, ``[frame, sender, antenna, path, band]``.
        timing_errors: ``[frame, user]``, by which the fingers missed the delays.
        gram: ``finger_gram`` for the senders at the fingers' delays, if it is known already.
        covariance: Likewise, ``finger_covariance``, in the same blocks as ``gram``.
        estimate: ``matched_gains``, where an engine went straight to them. The outputs are then
            empty.
    """

    outputs: Complex
    timing_errors: Real
    gram: Complex | None = None
    covariance: Complex | None = None
    estimate: tuple[Complex, Flags] | None = None


def training_span(link: Link) -> int:
    """The whole chips past which a lone symbol reaches no finger, counted from its start."""
    return math.ceil(link.length + float(link.paths[-1]) + link.geometry.margin) + 1


def training_symbol(link: Link) -> int:
    """When the training is sent, as a symbol of the frame: just clear of the counted ones."""
    return int(link.guard - math.ceil(training_span(link) / link.period))


def pilot_listeners(link: Link) -> range:
    """The users, after the first, who take the downlink's common pilot at a timing of their own.

    A matched receiver has no use for the gains of users who are not measured.
    """
    receiver = link.receiver
    apart = receiver.random_timing or np.ptp(receiver.timing_error) > 0
    if not (receiver.pilot_energy and link.pilots.common and apart):
        return range(0)
    return range(1, link.users if receiver.multiuser else link.measured)


def finger_gram(link: Link, codes: Integers, delays: Real) -> Complex:
    """``estimation.finger_gram`` for the users with these codes and delays, ``[frame, user]``."""
    channel = Response(link.signatures, codes, delays, link.paths, np.zeros(0, np.complex128))
    return estimation.finger_gram(link.waveform, link.geometry, channel)


def has_matched_fingers(link: Link) -> bool:
    """Whether the estimator takes each gain for an unknown, with one finger matched to it."""
    traced_gains, _ = path_unknowns(link)
    return not (link.drops_prefix or link.infers_rotations or traced_gains)


def matched_gains(
    link: Link, draw: Draw, delays: Real, received: Received
) -> tuple[Complex, Flags]:
    """As ``Pilots.estimate``, from matched fingers at the believed ``delays[frame, sender]``."""
    codes = draw.codes[:, : link.pilots.senders]
    channel = Response(link.signatures, codes, delays, link.paths, np.zeros(0, np.complex128))
    powers = tuple(link.channel.fading.powers)
    levels = None
    negligible = NEGLIGIBLE
    if link.receiver.estimator == "lmmse":
        levels = np.broadcast_to(pilot_levels(link, draw), codes.shape)
        energy = float((link.pilots.symbols * link.amplitudes).max()) ** 2 * len(powers)
        negligible = min(negligible, 1e-3 * link.noise_density / energy)  # 30 dB under the noise.
    solved = np.empty(received.values.shape, np.complex128)
    undetermined = np.zeros(len(draw), np.bool_)
    for part, fingers in matched_fingers(link.waveform, link.geometry, channel, powers, negligible):
        some = replace(received, values=received.values[part])
        if levels is None:
            solved[part], undetermined[part] = fingers.least_squares(some)
        else:  # The profile settles what the pilots do not.
            solved[part] = fingers.lmmse(some, levels[part])
    return link.pilots.gains(solved), undetermined


def trained_filters(link: Link, draw: Draw, training: Training) -> tuple[FilterBank, Flags]:
    """Filters for the gains that the training gives, and the frames that it left undetermined."""
    delays = (draw.delays + training.timing_errors)[:, : link.pilots.senders]
    if training.estimate is not None:
        gains, undetermined = training.estimate
    elif training.gram is None and has_matched_fingers(link):
        received = Received(training.outputs, False, link.noise_density, None)
        gains, undetermined = matched_gains(link, draw, delays, received)
    else:
        gains, undetermined = _gains_by_gram(link, draw, delays, training)
    if link.amplifier and link.pilots.common:  # The pilot had the first user's mean gain.
        mean_gains = link.transmitter.mean_gains(draw.codes)
        gains = gains * (mean_gains / mean_gains[:, :1])[:, :, None, None, None]
    timing = draw.offsets + training.timing_errors
    _, paths = link.waveform.finger_offsets(timing, link.paths)
    believed = Response(link.signatures, draw.codes, timing, paths, gains)
    return filters_for(link, believed, timing), undetermined


def _gains_by_gram(
    link: Link, draw: Draw, delays: Real, training: Training
) -> tuple[Complex, Flags]:
    """As ``matched_gains`` for any other fingers, from their whole Gram matrix."""
    codes = draw.codes[:, : link.pilots.senders]
    gram = finger_gram(link, codes, delays) if training.gram is None else training.gram
    outputs = training.outputs
    if link.infers_rotations:
        phase_rotations = band_rotations(link, delays)[:, :, None]
        gram = rotated_gram(link, gram, delays)
        outputs = (outputs * phase_rotations.conj()).sum(axis=-1, keepdims=True)
    if link.receiver.estimator == "lmmse":
        covariance = _noise_covariance(link, codes, delays, training)
        gains = lmmse_gains(link, draw, delays, gram, covariance, outputs)
        undetermined = np.zeros(len(draw), np.bool_)
    else:
        gains, undetermined = link.pilots.estimate(gram, outputs, not link.drops_prefix)
    if link.infers_rotations:
        gains = gains * phase_rotations
    return gains, undetermined


def _noise_covariance(
    link: Link, codes: Integers, delays: Real, training: Training
) -> Complex | None:
    """That of the fingers for these codes and believed delays, or ``None`` if they are matched."""
    if not link.drops_prefix:
        return None
    covariance = training.covariance
    if covariance is None:
        senders = Response(link.signatures, codes, delays, link.paths, np.zeros(0, np.complex128))
        if isinstance(link.waveform, SampledOfdm):
            return link.waveform.pilot_gram(senders, of_noise=True)
        covariance = estimation.finger_covariance(link.waveform, link.geometry, senders, delays)
    return rotated_gram(link, covariance, delays) if link.infers_rotations else covariance


def delay_search(link: Link) -> DelaySearch | None:
    """The search for the senders' delays, if the receiver estimates them."""
    if not link.receiver.estimates_delays:
        return None
    energies = (link.pilots.symbols * link.amplitudes)[: link.pilots.senders] ** 2
    channel = link.channel
    snrs = energies / link.noise_density
    return DelaySearch(
        link.waveform,
        link.subcarriers,
        link.length,
        channel.delays,
        channel.fading,
        snrs,
        link.bands,
    )
