"""The largest delay between users up to which a link keeps its codes' zone."""

import numpy as np

from simulator.link.blocks import AdaptiveReceiver, PilotTraining
from simulator.link.model import Link


def zone_edge(link: Link) -> float | None:
    """The largest difference between users' delays that is sure to be free of interference.

    That is Z - 1 for the codes as they are sent, or less if a neighbouring symbol correlates
    sooner. The longest path and the largest timing error come off it.

    Returns:
        The edge in chips, or ``None`` if the link has no zone, or one without an end.

    >>> from simulator.experiment.plan import load
    >>> fading = {"paths": {"delays": [0, 3]}}
    >>> zone_edge(load("near_far", {"channel.fading": fading}).points[0].job.link)
    12.0
    """
    if link.users == 1 or link.channel.downlink or not _rows_cancel(link):
        return None
    pool = link.signatures
    shifts = np.flatnonzero(pool.correlated)
    if not shifts.size:
        return None
    # A user that is d late is also received at d less any number of symbol periods.
    first = min(pool.zone, np.minimum(shifts % link.period, -shifts % link.period).min())
    edge = float(first - 1 - link.paths.max() - link.receiver.largest_timing_error)
    return round(edge, 9) if edge > 0 else None


def _rows_cancel(link: Link) -> bool:
    """Whether the filters put out the codes' own correlation sums, with all rows alike."""
    channel = link.channel
    waveform = link.waveform
    if link.distortions or link.bands > 1 or link.has(AdaptiveReceiver):
        return False
    # The edge speaks of larger delays too, which may turn the bands although this link's do not.
    spacing = link.band_spacing if channel.band_phase else 0
    if spacing and (channel.delays.fractional or spacing % 1):
        return False
    if waveform.equalises_subcarriers and (len(link.paths) > 1 or link.has(PilotTraining)):
        return False
    if link.grid and link.has(PilotTraining):  # Each row then has an estimate of its own.
        return False
    if link.geometry.whole and not channel.delays.fractional:
        on_the_clock = min(channel.delays.fixed or [0.0]) % 1 == 0
        return on_the_clock or not waveform.clocked
    leaks = link.grid or (waveform.one_signal and link.subcarriers > 1)
    return not (leaks or waveform.equalises_subcarriers or waveform.margin(False))
