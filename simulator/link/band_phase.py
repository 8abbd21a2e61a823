"""How a delay rotates separate bands against one another.

Band m lies m s cycles per chip above band 0, so a path that arrives after tau chips multiplies it
by exp(-j 2 pi m s tau). The rotations are part of the gains in a link's ``Draw``, so engines and
receivers need not know of them. Code that changes a draw's delays or fading takes them out first.
"""

from dataclasses import replace

import numpy as np

from simulator.arrays import Complex, Real
from simulator.link.channel.realization import Draw
from simulator.link.model import Link
from simulator.phy.fading import nakagami, rayleigh


def band_phase_matters(link: Link) -> bool:
    """Whether ``none`` and ``delay`` give a link different channels, whichever it has.

    Bands that fade apart with uniform phases are no different for being rotated.
    """
    fading = link.channel.fading
    if fading.independent and fading.model in (rayleigh, nakagami):
        return False
    return link.band_spacing > 0 and link.channel.rotates_bands(link.band_spacing)


def band_rotations(link: Link, delays: Real) -> Complex:
    """``[frame, user, path, band]``: the rotations for ``delays[frame, user]``.

    The delays are the whole ones, and not reduced modulo the symbol period.
    """
    angle = -2j * np.pi * link.band_spacing
    bands = np.arange(link.subcarriers)
    by_user = np.ones((*delays.shape, len(bands)), np.complex128)
    by_user[..., 1:] = np.exp(angle * delays)[..., None]
    by_path = np.exp(angle * np.outer(link.paths, bands))
    return np.asarray(by_user.cumprod(axis=-1)[:, :, None] * by_path)


def with_rotations(link: Link, draw: Draw) -> Draw:
    """The draw with its gains rotated by its delays, if the link rotates its bands."""
    if not link.rotates_bands:
        return draw
    tones = draw.tones * band_rotations(link, draw.delays)[:, :, None, :, :, None]
    if draw.frequencies is None:
        return replace(draw, tones=tones)
    return replace(draw, tones=tones, frequencies=np.broadcast_to(draw.frequencies, tones.shape))


def without_rotations(link: Link, draw: Draw) -> Draw:
    """Undo ``with_rotations`` for static gains, which leaves ``link.fading_bands`` bands."""
    if not link.rotates_bands:
        return draw
    if link.fading_bands == 1:  # Band 0 is never rotated.
        return replace(draw, tones=draw.tones[..., :1, :])
    rotations = band_rotations(link, draw.delays)
    return replace(draw, tones=draw.tones * rotations.conj()[:, :, None, :, :, None])


def rotated_gram(link: Link, gram: Complex, delays: Real) -> Complex:
    """The fingers' Gram matrices as a form in the gains before they are rotated.

    Args:
        gram: ``[frame, band, finger, path]``, both numbered by user and then by path.
        delays: ``[frame, user]``.

    Returns:
        The same axes, with ``link.fading_bands`` bands.
    """
    if not link.rotates_bands:
        return gram
    rotations = band_rotations(link, delays).reshape(len(delays), -1, link.bands).swapaxes(1, 2)
    rotated = gram * rotations[:, :, None, :]
    rotated *= rotations.conj()[:, :, :, None]
    return np.asarray(rotated.sum(axis=1, keepdims=True) if link.fading_bands == 1 else rotated)
