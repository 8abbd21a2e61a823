"""Draw the codes, delays and gains of frames. Every engine works from the same draw."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.link.channel.fading import TONES, jakes_tones
from simulator.link.jit import compiled
from simulator.link.model import Link
from simulator.link.user_functions import checked_array, describe

GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Draw:
    """The state of the channel in some frames.

    Attributes:
        codes: ``[frame, user]``, places in the link's pool of signatures.
        delays: ``[frame, user]``.
        offsets: ``[frame, user]``, the delays less whole symbol periods.
        tones: ``[frame, user, path, subcarrier, tone]``. A path's gain is the sum of its tones.
            The subcarrier axis has size 1 where all subcarriers share a gain, and the tone
            axis has size 1 without Doppler.
        frequencies: Those of the tones, or ``None`` where the gains hold still.
        first: The number of the first frame in its run.
        probed: ``[frame]``, to choose the counted symbols that are measured, from 0.
    """

    codes: Integers
    delays: Real
    offsets: Real
    tones: Complex
    frequencies: Real | None = None
    first: int = 0
    probed: Integers | None = None

    def __len__(self) -> int:
        return len(self.codes)

    def part(self, start: int, stop: int) -> "Draw":
        """Frames ``start`` up to ``stop``."""
        span = slice(start, stop)
        frequencies = None if self.frequencies is None else self.frequencies[span]
        arrays = self.codes[span], self.delays[span], self.offsets[span], self.tones[span]
        probed = None if self.probed is None else self.probed[span]
        return Draw(*arrays, frequencies, self.first + start, probed)

    @property
    def gains(self) -> Complex:
        """``[frame, user, path, subcarrier]``, for a channel that holds still."""
        return self.tones[..., 0]

    def gains_at(self, times: Real) -> Complex:
        """The moving gains at ``times[frame, user, path]``."""
        assert self.frequencies is not None
        turns = np.exp(2j * np.pi * self.frequencies * times[..., None, None])
        return np.asarray((self.tones * turns).sum(-1))

    def probes(self, link: Link) -> Integers:
        """``[frame]``: the counted symbol at which a frame's interference is measured.

        It moves evenly through the counted symbols from frame to frame.
        """
        if self.probed is not None:
            return link.guard + self.probed
        share = (0.5 + GOLDEN * (self.first + np.arange(len(self)))) % 1
        return link.guard + (share * link.symbols).astype(np.int64)


def block_frames(link: Link) -> int:
    """How many frames are drawn at once: a power of two that depends on the link alone."""
    fading = link.channel.fading
    values = link.users * len(fading.delays) * link.gains_per_path
    values *= TONES if fading.doppler else 1
    return 1 << min(max(1, 2**16 // values).bit_length() - 1, 13)


def draw_frames(link: Link, rng: np.random.Generator, frames: int, first: int = 0) -> Draw:
    """Draw ``frames`` independent frames."""
    channel, users = link.channel, link.users
    sources = (frames, 1 if channel.downlink else users)

    if link.signatures.random:
        codes = _subsets(rng, link.signatures.size, frames, users)
    else:
        codes = np.tile(np.arange(users), (frames, 1))

    spread = channel.delays.spread
    if channel.delays.fixed is not None:
        delays = np.tile(np.subtract(channel.delays.fixed, min(channel.delays.fixed)), (frames, 1))
    elif channel.delays.fractional:
        delays = spread * rng.random((frames, users))
    else:
        delays = rng.integers(0, int(spread) + 1, (frames, users))
    delays = delays.astype(np.float64, copy=False)
    offsets = delays % link.period if channel.delays.extent >= link.period else delays

    tones, frequencies = _path_gains(link, rng, sources)
    scale = link.amplitudes * (_phasors(rng, *sources) if channel.random_phase else 1 + 0j)
    shape = (frames, users, *tones.shape[2:])
    tones = np.multiply(tones, scale[..., None, None, None], out=np.empty(shape, np.complex128))
    if not channel.varying:
        return Draw(codes, delays, offsets, tones, None, first)

    carrier = np.array(channel.frequency_offset)
    if carrier.ndim == 0:
        carrier = carrier * rng.uniform(-1, 1, sources)
    frequencies = np.broadcast_to(frequencies + carrier[..., None, None, None], shape)
    return Draw(codes, delays, offsets, tones, frequencies, first)


def _path_gains(
    link: Link, rng: np.random.Generator, sources: tuple[int, int]
) -> tuple[Complex, Real]:
    fading = link.channel.fading
    shape = (*sources, len(fading.delays), link.gains_per_path)
    frequencies = np.zeros(1)
    if fading.doppler:
        tones, frequencies = jakes_tones(rng, shape, fading)
    elif fading.model is None:
        tones = np.ones((1, 1, *shape[2:], 1), np.complex128)
    else:
        who, what = describe("fading model", fading.model), "gains [frame, user, path, subcarrier]"
        gains = checked_array(fading.model(rng, shape, fading), shape, who, what, broadcast=True)
        tones = np.broadcast_to(gains, shape)[..., None]
    return tones * np.sqrt(fading.powers)[:, None, None], frequencies


@compiled
def _subsets(rng: np.random.Generator, size: int, frames: int, users: int) -> Integers:
    """Shuffle only the front of the pool, so that the cost does not depend on its size."""
    pool = np.arange(size)
    codes = np.empty((frames, users), np.int64)
    for frame in range(frames):
        for user in range(users):
            other = user + int(rng.random() * (size - user))
            pool[user], pool[other] = pool[other], pool[user]
            codes[frame, user] = pool[user]
    return codes


@compiled
def _phasors(rng: np.random.Generator, frames: int, users: int) -> Complex:
    """Uniform points on the unit circle, from points in the disc: no sine is needed."""
    phasors = np.empty((frames, users), np.complex128)
    for frame in range(frames):
        for user in range(users):
            x = y = square = 0.0
            while not 0.0 < square < 1.0:
                x, y = 2 * rng.random() - 1, 2 * rng.random() - 1
                square = x * x + y * y
            phasors[frame, user] = complex((x * x - y * y) / square, 2 * x * y / square)
    return phasors
