"""Draw the true delays and gains of some frames. Every engine works from the same draw."""

from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.sums import fill_phasors
from simulator.kernels.tones import power_series
from simulator.link.channel.parameters import Channel, Delays
from simulator.phy.fading import Fading, draw_tones


@dataclass(frozen=True, eq=False)
class Draw:
    """The true state of the channel in some frames. What a receiver believes is not here.

    Attributes:
        codes: ``[frame, user]``, places in the link's pool of signatures.
        delays: ``[frame, user]``, in chips.
        offsets: ``[frame, user]``, the delays less whole symbol periods.
        tones: ``[frame, user, antenna, path, band, tone]``. A path's gain is the sum of its
            tones. A band is a subcarrier, or all of them where they share a gain. There is one
            tone without Doppler. Users who share their tones may be a read-only view of one.
        frequencies: Those of the tones, or ``None`` where the gains hold still.
        first: The number of the first frame in its run.
        probed: ``[frame]``, to choose the counted symbols that are measured, from 0.
        timing_errors: ``[frame, user]``, what the receiver's clock adds to each delay, if any.
        seeds: ``[frame]``, from which the link's impairments take their random numbers, if any.
        symbol_gains: ``[frame, user, antenna, path, 1, symbol]``: what impairments multiply the
            gains by in the middle of each symbol of the window. The engine that draws them from
            the seeds fills this in.
        window_gains: ``[frame, user, band]``, for the groups of a grid with training: the part of
            the gains that the receiver knows, from the prefix and the user's delay in its window.
    """

    codes: Integers
    delays: Real
    offsets: Real
    tones: Complex
    frequencies: Real | None = None
    first: int = 0
    probed: Integers | None = None
    timing_errors: Real | None = None
    seeds: Integers | None = None
    symbol_gains: Complex | None = None
    window_gains: Complex | None = None

    def __len__(self) -> int:
        return len(self.codes)

    def part(self, start: int, stop: int) -> "Draw":
        """Frames ``start`` up to ``stop``."""
        return replace(self.pick(slice(start, stop)), first=self.first + start)

    def pick(self, index: slice | Integers | tuple[Integers, Integers]) -> "Draw":
        """The frames at an index; a pair of indices also chooses each one's users."""
        frames = index[0].ravel() if isinstance(index, tuple) else index
        arrays = {
            name: array[frames if array.ndim == 1 else index]
            for name, array in vars(self).items()
            if isinstance(array, np.ndarray)
        }
        return replace(self, first=0, **arrays)

    @property
    def gains(self) -> Complex:
        """``[frame, user, antenna, path, band]``, for a channel that holds still."""
        return self.tones[..., 0]

    def gains_at(self, times: Real) -> Complex:
        """The moving gains, laid out as ``gains``, at ``times[frame, user, path]``."""
        assert self.frequencies is not None
        shared = self.tones.strides[1] == self.frequencies.strides[1] == 0
        users = slice(1 if shared and (times == times[:, :1]).all() else None)
        tones = self.tones[:, users], self.frequencies[:, users]
        gains = np.empty(self.tones.shape[:-1], np.complex128)
        gains[:] = power_series(*tones, times[:, users, None, :, None], 1.0, 1)[..., 0]
        return gains


def draw_channel(
    channel: Channel,
    codes: Integers,
    rng: np.random.Generator,
    *,
    period: int,
    antennas: int,
    bands: int,
    clocked: bool,
) -> Draw:
    """Draw independent frames.

    Args:
        codes: ``[frame, user]``, the code that each user has in each frame.
        period: The chips from one symbol to the next.
        antennas: Those of the receiver.
        bands: The gains on each path: 1, or the number of subcarriers.
        clocked: Whether the receiver has a chip clock of its own. Fixed delays then keep their
            fractions; otherwise they count from the earliest.
    """
    frames, users = codes.shape
    sources = (frames, 1 if channel.downlink else users)
    delays = _delays(channel.delays, rng, (frames, users), clocked)
    if channel.downlink:
        delays[:] = delays[:, :1]
    offsets = delays % period if channel.delays.extent >= period else delays

    tones, frequencies = _tones_by_antenna(channel.fading, rng, sources, antennas, bands)
    phases = _phasors(rng, *sources, antennas) if channel.random_phase else 1 + 0j
    amplitudes = channel.amplitudes(users)
    scale = (amplitudes[:, None] * phases)[..., None, None, None]
    shape = (frames, users, *tones.shape[2:])
    if not channel.fading.doppler or (channel.downlink and np.ptp(amplitudes)):
        tones = np.multiply(tones, scale, out=np.empty(shape, np.complex128))
    else:  # So many tones are not copied, neither to scale them nor for each user of a downlink.
        tones *= scale[..., : sources[1], :, :, :, :]
        tones = tones if tones.shape == shape else np.broadcast_to(tones, shape)
    if not channel.varying:
        return Draw(codes, delays, offsets, tones)

    if channel.largest_offset:
        carrier = np.array(channel.frequency_offset)
        if carrier.ndim == 0:
            carrier = carrier * rng.uniform(-1, 1, sources)
        frequencies = frequencies + carrier[..., None, None, None, None]
    if frequencies.shape != shape:
        frequencies = np.broadcast_to(frequencies, shape)
    return Draw(codes, delays, offsets, tones, frequencies)


def _tones_by_antenna(
    fading: Fading, rng: np.random.Generator, sources: tuple[int, int], antennas: int, bands: int
) -> tuple[Complex, Real]:
    """``draw_tones`` for every antenna, which is the third axis of both arrays."""
    if fading.doppler:
        tones, frequencies = draw_tones(fading, rng, (sources[0], sources[1] * antennas), bands)
        shape = (*sources, antennas, *tones.shape[2:])
        return tones.reshape(shape), frequencies.reshape(shape)
    by_antenna = [draw_tones(fading, rng, sources, bands)[0] for _ in range(antennas)]
    tones = np.stack(by_antenna, axis=2) if antennas > 1 else by_antenna[0][:, :, None]
    return tones, np.zeros((1,) * tones.ndim)


def _delays(
    delays: Delays, rng: np.random.Generator, shape: tuple[int, int], clocked: bool
) -> Real:
    if delays.fixed is not None:
        return np.tile(
            np.subtract(delays.fixed, delays.origin(clocked), dtype=float), (shape[0], 1)
        )
    if delays.step:
        steps = round(delays.spread / delays.step)
        return delays.spread * (rng.integers(0, steps + 1, shape) / steps)
    if delays.fractional:
        return delays.spread * rng.random(shape)
    return rng.integers(0, int(delays.spread) + 1, shape).astype(np.float64)


def _phasors(rng: np.random.Generator, *shape: int) -> Complex:
    """Draw uniform points on the unit circle."""
    phasors = np.empty(shape, np.complex128)
    fill_phasors(phasors.ravel(), rng.random(phasors.size))
    return phasors
