"""How the energy that a code collects varies with the fading, and the error rate that follows.

With maximal-ratio combining a symbol's energy is h^H G h. Here h holds the paths' gains at unit
power, and the Gram matrix G has the correlations between the code's echoes, times the paths'
amplitudes. The more even the eigenvalues of G, the more diversity the code has. Craig's formula

    Q(sqrt(2 x)) = (1 / pi) integral from 0 to pi / 2 of exp(-x / sin^2 theta) d theta

turns the mean error rate into an integral of the mean of exp(-s h^H G h), which for Rayleigh gains
is 1 / det(I + s G).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.limits import MOST_ALL_SUMS, MOST_FORM_VALUES
from simulator.link.channel.parameters import Delays
from simulator.link.frames import draw_frames
from simulator.link.interference.correlations import RowCorrelations
from simulator.link.interference.forms import check_size, span
from simulator.link.model import Link
from simulator.link.transmitter.layout import Layout
from simulator.phy.fading import nakagami, rayleigh, rician

_ANGLES = 16  # The midpoint rule over Craig's angle.
_CRAIG = 1 / np.sin((np.arange(_ANGLES) + 0.5) * np.pi / (2 * _ANGLES)) ** 2
_DRAWN_GAINS = 2**16  # To find how deeply a model of the user's own fades.
_LARGEST_SHAPE = 1e3  # A Nakagami shape at which there is no fading left to speak of.


class EchoGram:
    """The Gram matrices of the codes' echoes on a static link.

    A block is a set of subcarriers that fade together: all of them, or each by itself. The scale is
    such that a code of unit energy with no sidelobes collects a mean energy of 1.
    """

    def __init__(self, link: Link) -> None:
        given = link.signatures.layout
        # The despread chips are those of a layout whose extensions are silent.
        layout = Layout(0, None if given.gap is None else given.gap + 2 * given.extension)
        rows, length = layout.shape(*link.signatures.codes.shape[1:])
        pairs, shifts, table = _echo_couplings(link, length)
        vectors = span(table.reshape(-1, pairs.shape[1]))
        basis = np.zeros((len(vectors), rows, rows), np.complex128)
        basis[:, pairs[0], pairs[1]] = vectors
        self.sums = RowCorrelations(basis, layout, length)
        check_size(self.sums.size * link.users**2, MOST_ALL_SUMS)
        self.places = self.sums.places(shifts)
        self.shape = table.shape[:3]
        self.table = (table @ vectors.conj().T).reshape(-1, len(self.places))
        plain = table[:, :, :, shifts == 0][..., pairs[0] == pairs[1]].sum(axis=(3, 4)) / rows
        self.table /= np.einsum("bpp->", plain).real

    def of(self, chips: Complex) -> tuple[Complex, Callable[[Complex], Complex]]:
        """The matrices ``[code, block, path, path]``, and their chain rule.

        The chain rule takes the Hermitian matrices W for which a real function changes by
        trace(W dG), and gives its derivative by the conjugate chips.
        """
        count = len(chips)
        sums, chain_sums = self.sums.of(chips)
        own = np.ix_(self.places, np.arange(count) * (count + 1))

        def chain(slopes: Complex) -> Complex:
            gradient = np.zeros_like(sums)
            gradient[own] = (slopes.reshape(count, -1).conj() @ self.table).conj().T / 2
            return chain_sums(gradient)

        return (self.table @ sums[own]).T.reshape(count, *self.shape), chain


@dataclass(frozen=True, eq=False)
class GainStatistics:
    """The gains of the paths at unit mean power, the same on each antenna and block.

    Attributes:
        steady: ``[path]``, the amplitude of the part that does not fade.
        shape: The Nakagami m of the rest, which is 1 for Gaussian gains.
    """

    steady: Real
    shape: float
    antennas: int

    @classmethod
    def of(cls, link: Link) -> "GainStatistics":
        """Those of a link. A user's own model counts as Nakagami fading that is as deep."""
        fading = link.channel.fading
        steady = np.zeros(len(link.paths))
        shape = 1.0
        if fading.model is None:
            steady[:] = 1
        elif fading.model in (rayleigh, rician):
            steady[0] = math.sqrt(fading.k_factor / (1 + fading.k_factor))
        elif fading.model is nakagami:
            shape = fading.m
        else:
            frames = max(_DRAWN_GAINS // (link.users * len(link.paths) * link.branches), 64)
            gains = draw_frames(link, np.random.default_rng(0), frames).gains[:, 0]
            powers = np.abs(gains) ** 2
            depth = np.mean(powers.var(axis=0) / np.maximum(powers.mean(axis=0) ** 2, 1e-300))
            shape = 1 / max(float(depth), 1 / _LARGEST_SHAPE)
        return cls(steady, shape, link.receiver.antennas)


class FadedErrorRate:
    """The mean of Q(sqrt(2 x E)) over the fading, for the energy E that all antennas collect.

    Args:
        grams: ``[code, block, path, path]``.
    """

    def __init__(self, grams: Complex, gains: GainStatistics) -> None:
        self.gains = gains
        scattered = np.sqrt(1 - gains.steady**2)
        if scattered.any():
            self.values, vectors = np.linalg.eigh(grams * np.outer(scattered, scattered))
        else:
            self.values = np.zeros((*grams.shape[:2], 1))
            vectors = np.zeros((*grams.shape[:3], 1))
        self.values = self.values.clip(0)
        self.modes = scattered[:, None] * vectors  # [code, block, path, mode]
        steady_echoes = grams @ gains.steady
        self.steady_energy = (steady_echoes @ gains.steady).real  # [code, block]
        self.shared = np.einsum("kbpi,kbp->kbi", self.modes.conj(), steady_echoes)

    def at(self, ratios: Real) -> tuple[Real, Callable[[Real], tuple[Real, Complex]]]:
        """The error rates at the signal-to-noise ratios x, both ``[case, code]``, and a chain rule.

        The chain rule takes a function's derivative by the rates. It gives the derivative by the
        logarithms of the ratios, and the matrices W that `EchoGram.of` describes.
        """
        gains = self.gains
        s = ratios[:, None, :, None] * _CRAIG[:, None, None]  # [case, angle, code, block]
        loads = s[..., None] * self.values / gains.shape  # [case, angle, code, block, mode]
        damping = 1 / (1 + loads)
        shared = s[..., None] ** 2 * np.abs(self.shared) ** 2 * damping
        steady = s * self.steady_energy
        logs = (shared - gains.shape * np.log1p(loads)).sum(axis=-1) - steady
        terms = np.exp(gains.antennas * logs.sum(axis=-1).clip(max=0)) / (2 * _ANGLES)

        def chain(by_rate: Real) -> tuple[Real, Complex]:
            by_log = gains.antennas * by_rate[:, None] * terms  # [case, angle, code]
            slopes = (shared * (1 + damping) - gains.shape * loads * damping).sum(axis=-1) - steady
            by_ratio = (by_log * slopes.sum(axis=-1)).sum(axis=1)
            weights = -by_log * s[..., 0]
            by_mode = np.einsum("cak,cakbi->kbi", weights, damping)
            matrices = (self.modes * by_mode[:, :, None]) @ self.modes.conj().swapaxes(2, 3)
            if gains.steady.any():
                # The mean gains of the draws in which errors happen, [code, block, path, draw].
                pulled = (s[..., None] * damping * self.shared).reshape(-1, *self.shared.shape)
                means = gains.steady[:, None] - self.modes @ np.moveaxis(pulled, 0, -1)
                weighted = means * weights.reshape(-1, len(means)).T[:, None, None]
                matrices = matrices + weighted @ means.conj().swapaxes(2, 3)
            return by_ratio, matrices

        return terms.sum(axis=1), chain


def _echo_couplings(link: Link, length: int) -> tuple[Integers, Integers, Complex]:
    """How the correlations of a code's rows make up its Gram matrices.

    Returns:
        The subcarriers ``[2, row pair]`` and the ``[shift]`` of the correlations that count, and
        their weights ``[block, path, path, shift, row pair]``.
    """
    waveform = link.waveform
    fading = link.channel.fading
    rows = link.subcarriers
    windowed = waveform.equalises_subcarriers
    leaks = waveform.one_signal and not (windowed or fading.whole or fading.independent)
    pairs = np.indices((rows, rows)).reshape(2, -1) if leaks else np.tile(np.arange(rows), (2, 1))
    reach = min(math.ceil(link.paths.max() + waveform.margin(fading.whole)), length - 1)
    shifts = np.zeros(1, np.int64) if windowed else np.arange(-reach, reach + 1)
    blocks = rows if fading.independent else 1
    check_size(blocks * len(link.paths) ** 2 * len(shifts) * pairs.shape[1], MOST_FORM_VALUES)

    echoes = np.broadcast_to(_path_amplitudes(link), (len(link.paths), rows))
    if windowed:  # One window takes all paths, and each subcarrier has the sum of their gains.
        echoes = echoes * waveform.chip_coupling(link.paths[:, None], pairs[0], pairs[1])
        couplings = np.ones(1, np.complex128)
    else:
        lags = (link.paths - link.paths[:, None])[:, :, None] - shifts
        couplings = waveform.chip_coupling(lags[..., None], pairs[0], pairs[1])
    table = echoes[:, None, None, pairs[0]].conj() * echoes[:, None, pairs[1]] * couplings
    in_block = pairs[0] % blocks == np.arange(blocks)[:, None]
    return pairs, shifts, table * in_block[:, None, None, None]


def _path_amplitudes(link: Link) -> Complex:
    """``[path, band]``: the gains without fading, with any turn that a path gives each band."""
    fading = replace(link.channel.fading, model=None)
    channel = replace(link.channel, fading=fading, delays=Delays(), random_phase=False)
    draw = draw_frames(replace(link, channel=channel), np.random.default_rng(0), 1)
    return np.asarray(draw.gains[0, 0, 0])
