"""A link's transmitted signal in samples, as it is recorded and as its peaks are measured."""

import math

import numpy as np

from simulator.arrays import Complex
from simulator.link.model import Link
from simulator.phy.amplifier import tone_numbers
from simulator.phy.ofdm import OFDM


def signal_subcarriers(link: Link) -> int:
    """The subcarriers of the whole signal: M, or on a grid all N, whether used or not."""
    return link.grid.fft_size if link.grid else link.subcarriers


def samples_per_chip(link: Link) -> int:
    """The sample rate over the chip rate. On a grid it is ``oversampling`` times the modem's."""
    return link.waveform.samples_per_chip(signal_subcarriers(link), link.oversampling)


def side_by_side(link: Link, streams: Complex) -> Complex:
    """Put ``[stream, row, chip]`` in their places among the ``signal_subcarriers``."""
    if link.grid is None:
        return np.asarray(streams[0])
    size = link.grid.fft_size
    chips = np.zeros((size, streams.shape[-1]), np.complex128)
    chips[link.grid.bins(link.subcarriers) + size // 2] = streams
    return chips


def signal_samples(link: Link, chips: Complex) -> Complex:
    """``[chip, sample]``, at any level. A grid is centred on 0 Hz, and others begin there.

    Args:
        chips: ``[tone, chip]``: the ``signal_subcarriers``, or an amplifier's tones around them.
    """
    if link.grid is None:
        return link.waveform.samples(chips, link.subcarriers, link.oversampling)
    size = link.grid.fft_size
    body = size * link.oversampling
    count = samples_per_chip(link)
    ofdm = OFDM(body, count - body, tone_numbers(len(chips), size) - size // 2)
    return ofdm.modulate(chips).reshape(-1, count) * math.sqrt(body)
