"""A link's frames: the true channel of each, and the filters for what the receiver believes."""

from dataclasses import replace

import numpy as np

from simulator.arrays import Complex, Flags, Integers
from simulator.link.channel.fading import TONES
from simulator.link.channel.realization import Draw, draw_channel
from simulator.link.correlation.response import Response
from simulator.link.model import Link
from simulator.link.receiver import estimation
from simulator.link.receiver.rake import FilterBank

GOLDEN = (5**0.5 - 1) / 2


def block_frames(link: Link) -> int:
    """How many frames are drawn at once: a power of two that depends on the link alone."""
    values = link.users * len(link.paths) * link.branches
    values *= TONES if link.channel.fading.doppler else 1
    return 1 << min(max(1, 2**16 // values).bit_length() - 1, 13)


def draw_frames(link: Link, rng: np.random.Generator, frames: int, first: int = 0) -> Draw:
    """Draw the codes and the channel of independent frames, numbered from ``first``."""
    codes = link.signatures.assign(rng, frames, link.users)
    sizes = {"period": link.period, "antennas": link.receiver.antennas, "bands": link.bands}
    return replace(draw_channel(link.channel, codes, rng, **sizes), first=first)


def probes(link: Link, draw: Draw) -> Integers:
    """``[frame]``: the symbol of the window at which each frame's interference is measured.

    Unless the draw names it, it moves evenly through the counted symbols from frame to frame.
    """
    if draw.probed is not None:
        return link.counted.start + draw.probed
    share = (0.5 + GOLDEN * (draw.first + np.arange(len(draw)))) % 1
    return link.counted.start + (share * link.symbols).astype(np.int64)


def true_channel(link: Link, draw: Draw, symbol: int = 0) -> Response:
    """The channel; where its gains move, as it is in the middle of a symbol of the window."""
    gains = draw.gains
    if draw.frequencies is not None:
        middle = draw.offsets[:, :, None] + link.paths + link.length / 2
        gains = draw.gains_at(middle + symbol * link.period)
    return Response(link.signatures, draw.codes, draw.offsets, link.paths, gains)


def filters_for(link: Link, believed: list[Response]) -> FilterBank:
    """The receiver's filters for one response, or for one at each symbol of the window."""
    combining, noise = link.receiver.combining, link.noise_density
    return FilterBank(link.waveform, link.geometry, combining, noise, link.window, believed)


def perfect_knowledge(link: Link, draw: Draw) -> FilterBank:
    """Filters for the true gains; where those move, for their value in the middle of a symbol."""
    symbols = range(1 if draw.frequencies is None else link.window)
    return filters_for(link, [true_channel(link, draw, symbol) for symbol in symbols])


def finger_gram(link: Link, draw: Draw) -> Complex:
    """``[frame, band, finger, finger]``: inner products of lone symbols, at their full delays."""
    channel = Response(link.signatures, draw.codes, draw.delays, link.paths, draw.tones)
    return estimation.finger_gram(link.waveform, link.geometry, channel)


def trained_filters(link: Link, draw: Draw, outputs: Complex) -> tuple[FilterBank, Flags]:
    """Filters for the gains that the training gives.

    Args:
        outputs: The fingers' outputs for the training, ``[frame, user, antenna, path, band]``.

    Returns:
        The filters, and for each frame whether the training left some gains undetermined.
    """
    gains, undetermined = link.pilots.estimate(finger_gram(link, draw), outputs)
    believed = Response(link.signatures, draw.codes, draw.offsets, link.paths, gains)
    return filters_for(link, [believed]), undetermined
