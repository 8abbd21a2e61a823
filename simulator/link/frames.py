"""A link's frames: the true channel of each, and the filters of a receiver that knows it."""

from dataclasses import replace

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.link.band_phase import with_rotations
from simulator.link.channel.motion import node_gains
from simulator.link.channel.realization import Draw, draw_channel
from simulator.link.correlation.response import BySymbol, Response
from simulator.link.model import Link
from simulator.link.receiver.rake import FilterBank
from simulator.phy.fading import TONES

GOLDEN = (5**0.5 - 1) / 2


def block_frames(link: Link) -> int:
    """How many frames are drawn at once: a power of two that depends on the link alone."""
    values = link.users * len(link.paths) * link.path_gains
    if link.channel.fading.doppler:  # A block then has 2^19 tones, and a downlink 2^21.
        values *= TONES // (32 if link.channel.downlink else 8)
    frames = min(2**16 // values, 2**13) // link.draws_per_frame
    return 1 << (max(1, frames).bit_length() - 1)


def draw_frames(link: Link, rng: np.random.Generator, frames: int, first: int = 0) -> Draw:
    """Draw the codes and the channel of independent frames, numbered from ``first``.

    Where a frame has several draws, ``frames`` and ``first`` count those.
    """
    codes = link.signatures.assign(rng, frames, link.users)
    draw = draw_channel(
        link.channel,
        codes,
        rng,
        period=link.period,
        antennas=link.receiver.antennas,
        bands=link.fading_bands,
        clocked=link.waveform.clocked,
    )
    draw = with_rotations(link, draw)
    if link.receiver.largest_timing_error:
        errors = np.broadcast_to(link.receiver.timing_error, codes.shape)
        scale = rng.uniform(-1, 1, codes.shape) if link.receiver.random_timing else 1.0
        draw = replace(draw, timing_errors=errors * scale)
    if link.impairments:
        draw = replace(draw, seeds=rng.integers(0, 2**63, frames))
    if link.wanted:
        draw = draw.pick((np.arange(frames)[:, None], link.order))
    return replace(draw, first=first)


def probes(link: Link, draw: Draw) -> Integers:
    """``[frame]``: the symbol of the window at which each frame's interference is measured.

    Unless the draw names it, it moves evenly through the counted symbols from frame to frame.
    """
    if draw.probed is not None:
        return link.counted.start + draw.probed
    share = (0.5 + GOLDEN * (draw.first + np.arange(len(draw)))) % 1
    return link.counted.start + (share * link.symbols).astype(np.int64)


def symbol_middles(link: Link, draw: Draw) -> Real:
    """``[frame, user, path]``: when the middle of the window's first symbol arrives."""
    return draw.offsets[:, :, None] + link.paths + link.length / 2


def true_channel(link: Link, draw: Draw, symbol: int = 0) -> Response:
    """The channel; where its gains move, as it is in the middle of a symbol of the window.

    It includes the mean gain of an amplifier, but not its distortion.
    """
    gains = draw.gains
    if draw.frequencies is not None:
        gains = draw.gains_at(symbol_middles(link, draw) + symbol * link.period)
    if draw.symbol_gains is not None:
        gains = gains * draw.symbol_gains[..., symbol]
    return _response(link, draw.codes, draw.offsets, gains)


def _response(link: Link, codes: Integers, offsets: Real, gains: Complex) -> Response:
    if link.amplifier:
        gains = gains * link.transmitter.mean_gains(codes)[:, :, None, None, None]
    return Response(link.signatures, codes, offsets, link.paths, gains)


def timing_errors(draw: Draw) -> Real:
    """``[frame, user]``: what the receiver's clock adds to each delay."""
    return np.zeros(draw.delays.shape) if draw.timing_errors is None else draw.timing_errors


def filters_for(link: Link, believed: Response, timing: Real) -> FilterBank:
    """The receiver's filters for one response, or for those of the window's symbols, joined."""
    settings = link.receiver.combining, link.noise_density, link.window
    return FilterBank(
        link.waveform, link.geometry, *settings, BySymbol(believed, len(timing)), timing
    )


def perfect_knowledge(link: Link, draw: Draw) -> FilterBank:
    """Filters for the true gains; where those move, for their value in the middle of a symbol."""
    if draw.frequencies is None and draw.symbol_gains is None:
        return perfect_csi_filters(link, draw, true_channel(link, draw))
    gains = draw.gains[..., None]
    if draw.frequencies is not None:
        middles = symbol_middles(link, draw)
        gains = node_gains(draw, np.zeros(1), middles, link.period, link.window)[..., 0, :]
    if draw.symbol_gains is not None:
        gains = gains * draw.symbol_gains
    return tracking_filters(link, draw, gains)


def tracking_filters(link: Link, draw: Draw, gains: Complex) -> FilterBank:
    """Filters for each symbol, from true ``gains[frame, user, antenna, path, band, symbol]``."""
    joined = np.moveaxis(gains, -1, 0).reshape(-1, *gains.shape[1:-1])
    codes = np.tile(draw.codes, (link.window, 1))
    offsets = np.tile(draw.offsets, (link.window, 1))
    return perfect_csi_filters(
        link, draw, _response(link, codes, offsets, np.ascontiguousarray(joined))
    )


def perfect_csi_filters(link: Link, draw: Draw, believed: Response) -> FilterBank:
    """Filters for true responses, placed with the receiver's errors in timing."""
    timing = draw.offsets
    if draw.timing_errors is not None:
        timing = timing + draw.timing_errors
        if not link.waveform.equalises_subcarriers:
            believed = replace(believed, offsets=np.resize(timing, believed.offsets.shape))
    return filters_for(link, believed, timing)
