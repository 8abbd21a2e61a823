"""What a detector is told of a link before any work starts."""

import math

import numpy as np

from simulator.arrays import Real
from simulator.link.groups import sampled_groups
from simulator.link.model import Link
from simulator.phy.detection import Conditions

ROUNDING = 1e-9  # In chips. A path may end just where the prefix does.


def conditions_of(link: Link) -> Conditions:
    """The facts by which a detector may refuse a link, or judge its cost."""
    return Conditions(
        link.users,
        link.reach,
        link.bits_per_symbol,
        link.fec is not None,
        overlaps=symbols_overlap(link),
        dimensions=_dimensions(link),
    )


def symbols_overlap(link: Link) -> bool:
    """Whether, in some draw, a finger hears a symbol of the period before or after its own.

    It also counts if a trained receiver only believes so, because of its timing errors.

    ``Link.reach`` is only a bound. It does not know that a filter is deaf during a prefix or an
    extension, nor that a downlink's users share their delay.
    """
    if link.grid:
        return symbols_overlap(sampled_groups(link))
    if link.reach == 0:
        return False
    waveform = link.waveform
    layout = link.signatures.layout
    delays = _extreme_delays(link)
    if waveform.equalises_subcarriers:
        errors = np.atleast_1d(link.receiver.timing_error)
        if link.receiver.random_timing:
            errors = np.array([-errors[0], errors[0]])
        timing = np.add.outer(delays, errors)
        windows, later = waveform.finger_offsets(timing, link.paths)
        late = delays.max() + link.paths[-1] - windows.min()
        early = windows.max() + later[-1] - delays.min()
        if link.receiver.pilot_energy:  # The detector's model has the users at the believed delays.
            late = max(late, timing.max() + later[-1] - windows.min())
            early = max(early, windows.max() + later[-1] - timing.min())
    else:  # There is a finger on every path.
        late = np.ptp(delays) + link.paths[-1] + link.geometry.margin
        early = late
    spare = link.period - link.length + (layout.gap or 0) + layout.extension + ROUNDING
    prefix = 1 - waveform.captured_energy
    return bool(late > spare + prefix or early > spare)


def _extreme_delays(link: Link) -> Real:
    """Some delays that the users can have against the receiver, with the least and the largest."""
    delays = link.channel.delays
    clocked = link.waveform.clocked
    shared = link.channel.downlink or link.users == 1
    if shared and not (clocked or link.receiver.estimates_delays):
        return np.zeros(1)
    if delays.fixed is None:
        return np.array([0.0, delays.spread])
    return (np.array(delays.fixed) - delays.origin(clocked)) % link.period


def _dimensions(link: Link) -> int:
    """The most signatures of one symbol period that can be linearly independent."""
    if link.channel.downlink:  # All pass through one channel, which adds none.
        return link.subcarriers * link.length
    span: int = link.length
    if not link.waveform.equalises_subcarriers:
        span += math.ceil(float(np.ptp(_extreme_delays(link)) + link.paths[-1]))
        if not link.geometry.whole:  # Each fraction of a chip is a pulse of its own.
            return max(link.users, link.subcarriers * span)
    return link.receiver.antennas * link.subcarriers * span
