"""Run one frame through the engine with a recorder, and lay out every array of it."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Bytes, Complex
from simulator.engines import adaptive, chain
from simulator.engines.data import Reception
from simulator.engines.waveform.impairments import Impairments
from simulator.engines.waveform.recorder import Extent, RecordedArrays, RecordedSignal, Recorder
from simulator.link.channel.realization import Draw
from simulator.link.frames import probes, symbol_middles
from simulator.link.model import Link
from simulator.phy.fading import TONES

Arrays = dict[str, NDArray[Any]]


def trace_frame(link: Link, draw: Draw, rng: np.random.Generator) -> Arrays:
    """The arrays of a ``Trace`` for a draw of one frame, without the axis of the frames.

    The link must measure every user, since only those encode their bits and learn weights.
    """
    assert len(draw) == 1
    assert link.measured == link.users
    recorder = Recorder(link)
    if link.receiver.adapts:
        reception = adaptive.receive(partial(RecordedArrays, recorder=recorder), link, draw, rng)
    else:
        reception = chain.receive(RecordedSignal(link, draw, recorder=recorder), rng)
    places = np.argsort(link.order)
    probe = probes(link, draw)[0]
    by_user = {
        **_bits_and_estimates(link, reception),
        **_channel(link, draw, recorder.extent),
        "all_symbols": recorder.all_symbols,
        "codes": link.signatures.take(draw.codes[0]),
        "sent": _sent(link, draw, recorder),
        "finger_delays": recorder.finger_delays,
        "finger_chips": recorder.finger_chips,
        "filters": recorder.filters,
        "outputs": recorder.outputs,
        "coupling": reception.coupling[0, probe % reception.coupling.shape[1]][:, places],
    }
    return {name: array[places] for name, array in by_user.items()} | {
        "received": recorder.received,
        "received_start": np.array(recorder.received_start),
        "probe": np.array(probe - link.counted.start),
    }


def trace_bytes(link: Link) -> int:
    """About the size of one frame's arrays."""
    extent = Extent.of(link)
    antennas = link.receiver.antennas
    time_varying = link.gains_vary
    fingers = antennas * extent.fingers * link.subcarriers * extent.width
    filters = link.symbols if time_varying and not link.receiver.adapts else 1
    gains = link.path_gains * len(link.paths) * (extent.symbols + 2 * TONES if time_varying else 1)
    user = link.transmitter.tones() * extent.chips + fingers * (link.symbols + filters) + gains
    user += link.subcarriers * link.length + link.users * (2 * max(link.reach, extent.edge) + 1)
    user += extent.symbols * (5 + link.bits_per_symbol)
    return 16 * (link.users * user + antennas * link.subcarriers * extent.chips)


def _bits_and_estimates(link: Link, reception: Reception) -> Arrays:
    data = reception.data
    estimates = reception.estimates
    variances = reception.variances
    if np.asarray(variances).dtype == object:  # A user's receiver may give none if uncoded.
        variances = np.ones(1)
    llrs = data.llrs(estimates, variances, reception.own_llrs)
    coded_bits = _bits(link, data.labels[..., link.counted])
    if data.messages is None:
        bits = coded_bits
        decisions = _bits(link, data.decide(estimates))
    else:
        bits = data.messages
        decisions = data.decode(llrs)
    # The bits are signed, so that 1 - 2 * bits does not wrap around.
    flat = {"bits": bits, "coded_bits": coded_bits, "decisions": decisions}
    return {name: each.reshape(link.users, -1).astype(np.int8) for name, each in flat.items()} | {
        "symbols": data.symbols[0, :, link.counted],
        "estimates": estimates[0, :, link.counted],
        "variances": np.broadcast_to(variances, estimates.shape)[0, :, link.counted],
        "llrs": llrs[0],
    }


def _bits(link: Link, labels: Bytes) -> Bytes:
    """``[..., bit]``: those of each label, the highest first."""
    return np.unpackbits(labels[..., None], axis=-1)[..., -link.bits_per_symbol :]


def _sent(link: Link, draw: Draw, recorder: Recorder) -> Complex:
    """``[user, tone, chip]``: the transmitter's chips, with the tones that no finger hears."""
    tones = link.transmitter.tones()
    sent = np.zeros((link.users, tones, recorder.extent.chips), np.complex128)
    for user, stream in link.transmitter.streams(draw.codes[0], recorder.all_symbols, tones):
        # The output of the downlink's one amplifier is user 0's, whoever stands first here.
        row = link.order.argmin() if link.amplifier and link.channel.downlink else user
        sent[row] = stream * (link.amplitudes[user] / link.amplitudes[row])
    return sent


def _channel(link: Link, draw: Draw, extent: Extent) -> Arrays:
    """The delays and gains, on a time that begins with the first symbol that is sent."""
    arrays: Arrays = {"delays": draw.offsets[0], "gains": draw.gains[0, ..., None]}
    symbols = link.counted.start - extent.before + np.arange(extent.symbols)
    if draw.frequencies is not None:
        origin = symbols[0] * link.period
        middles = symbol_middles(link, draw)
        gains = [draw.gains_at(middles + symbol * link.period)[0] for symbol in symbols]
        arrays["gains"] = np.stack(gains, axis=-1)
        arrays["doppler_gains"] = draw.tones[0] * np.exp(2j * np.pi * draw.frequencies[0] * origin)
        arrays["doppler_shifts"] = draw.frequencies[0]
    if any(block.multiplies for block in link.impairments):
        arrays["gains"] = arrays["gains"] * Impairments(link, draw).symbol_gains(0, symbols)
    return arrays
