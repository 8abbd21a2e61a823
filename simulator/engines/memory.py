"""About the most memory that one frame takes in each part of an engine, in bytes."""

from simulator.engines.limits import BATCH_BYTES
from simulator.link.model import Link
from simulator.link.profile_training import path_unknowns
from simulator.link.receiver.matched_fingers import BYTES_AT_ONCE
from simulator.link.training import has_matched_fingers
from simulator.link.waveforms.sampled import SampledOfdm


def table_layers(link: Link) -> int:
    """The values that one look-up of a correlation reads."""
    return link.table.layers if link.table else 2 * link.subcarriers


def taps_bytes(link: Link) -> int:
    """For the measured users' taps, where each decision rests on one output."""
    fingers = link.users * len(link.paths) * link.receiver.antennas
    taps = 24 * link.measured * link.users * (2 * link.reach + 1)
    return (
        taps
        + link.users * link.window
        + 64 * fingers * table_layers(link)
        + scaled_rows_bytes(link)
    )


def matched_bytes(link: Link) -> int:
    """For those taps and for the training, which is what the matched receiver's routes share."""
    return taps_bytes(link) + training_bytes(link)


def chain_bytes(link: Link, *, factored: bool) -> int:
    """For the steps that the engines share; ``factored`` if the noise's covariance is needed."""
    users = link.users
    lags = 2 * link.reach + 1
    window = link.window
    total = 64 * users * users * lags * (window if link.gains_vary else 1)
    total += 16 * users * window * (lags + 8 + (1 << link.bits_per_symbol) * bool(link.fec))
    if link.receiver.multiuser or factored:
        total += 48 * users * window * users * (link.reach + 1)
    if link.receiver.multiuser:
        total += 16 * users * users * window * (6 + lags)
    return total + training_bytes(link) + scaled_rows_bytes(link)


def detector_bytes(link: Link) -> int:
    """For those steps with a compiled multiuser detector, which keeps no factor.

    What it needs for one frame at a time counts only where that alone exceeds a batch's memory.
    """
    users = link.users
    window = link.window
    linear = link.receiver.traits.linear
    weights = 16 * users * users * window
    unmatched = linear and link.drops_prefix  # It solves with a matrix of twice the reach.
    lags = 2 * link.reach + 1
    taps = 16 * users * users * lags
    total = taps * (4 + lags * unmatched) + weights * linear
    if link.channel.varying:
        total += taps * window * (3 + 2 * link.drops_prefix + unmatched)
    total += 16 * users * window * (8 + (1 << link.bits_per_symbol) * bool(link.fec))
    once = weights * (link.reach * (1 + unmatched) + 2 + 8 * linear)
    total += once * (once > BATCH_BYTES)
    return total + training_bytes(link) + scaled_rows_bytes(link)


def training_bytes(link: Link) -> int:
    """For the estimate of the gains in one row of a draw, if there is training."""
    gains, paths = path_unknowns(link)
    by_paths = 144 * gains * paths // link.pilots.senders + 64 * min(gains, paths) ** 2
    return _finger_gram_bytes(link) + by_paths // link.rows_together


def _finger_gram_bytes(link: Link) -> int:
    """For the fingers' Gram matrix and its decomposition, if there is training."""
    if not link.receiver.pilot_energy:
        return 0
    if isinstance(link.waveform, SampledOfdm):  # Each subcarrier is estimated by itself.
        chips = len(link.waveform.finger_offsets(link.paths, link.paths)[1])
        gram = link.subcarriers * (link.pilots.senders * chips) ** 2
        return 96 * gram
    equalises = link.waveform.equalises_subcarriers
    fingers, blocks = (link.subcarriers, 1) if equalises else (len(link.paths), link.bands)
    unknowns = link.pilots.senders * fingers
    whole = 16 * unknowns**2 * blocks
    # Matched fingers are solved a few frames at a time, whatever the batch.
    if 2 * whole <= BYTES_AT_ONCE and has_matched_fingers(link):
        mistimed = 2 * whole * bool(link.receiver.largest_timing_error)
        return mistimed + 128 * unknowns * link.path_gains
    # Behind a prefix, least squares holds the matrix twice, and factors one frame at a time.
    return (3 if equalises and link.receiver.estimator == "ls" else 6) * whole


def scaled_rows_bytes(link: Link) -> int:
    """For filters whose rows have factors of their own, which no table of leakage can serve."""
    leaky = table_layers(link) == 2 * link.subcarriers
    scaled = leaky and link.receiver.combining in ("zf", "mmse")
    return 96 * link.users * link.subcarriers * link.length * scaled
