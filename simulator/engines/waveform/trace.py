"""Run one frame through the engine with a recorder, and lay out every array of it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Bytes, Complex
from simulator.engines import adaptive, chain
from simulator.engines.data import Reception
from simulator.engines.waveform.grid import GridSignal
from simulator.engines.waveform.grid_recorder import GridRecorder, RecordedGridArrays, recorded
from simulator.engines.waveform.impairments import Impairments
from simulator.engines.waveform.recorder import Extent, RecordedArrays, RecordedSignal, Recorder
from simulator.link.channel.realization import Draw
from simulator.link.frames import probes, symbol_middles
from simulator.link.groups import sampled_groups, stream_rows
from simulator.link.model import Link
from simulator.phy.fading import TONES

Arrays = dict[str, NDArray[Any]]


def trace_frame(link: Link, draw: Draw, rng: np.random.Generator) -> Arrays:
    """The arrays of a ``Trace`` for a draw of one frame, without the axis of the frames.

    The link must measure every user, since only those encode their bits and learn weights.
    """
    assert len(draw) == 1
    assert link.measured == link.users
    run = _run_on_grid if link.grid else _run
    reception, by_user, at_receiver = run(link, draw, rng)
    probe = probes(link, draw)[0] - link.counted.start
    link = reception.data.link  # On a grid, that of its groups.
    places = np.argsort(link.order)
    coupling = reception.coupling[0, (link.counted.start + probe) % reception.coupling.shape[1]]
    by_user |= {
        **_bits_and_estimates(link, reception),
        **_channel(link, draw, Extent.of(link)),
        "codes": link.signatures.take(draw.codes[0]),
        "coupling": coupling[:, places],
    }
    in_order = {name: array[places] for name, array in by_user.items()}
    return in_order | at_receiver | {"probe": np.array(probe)}


def _run(link: Link, draw: Draw, rng: np.random.Generator) -> tuple[Reception, Arrays, Arrays]:
    """A frame's reception, the signals of each user, and those at the antennas."""
    recorder = Recorder(link)
    if link.receiver.adapts:
        reception = adaptive.receive(partial(RecordedArrays, recorder=recorder), link, draw, rng)
    else:
        reception = chain.receive(RecordedSignal(link, draw, recorder=recorder), rng)
    by_user: Arrays = {
        "all_symbols": recorder.all_symbols,
        "sent": _sent(link, draw, recorder),
        "finger_delays": recorder.finger_delays,
        "finger_chips": recorder.finger_chips,
        "filters": recorder.filters,
        "outputs": recorder.outputs,
    }
    start = np.array(recorder.received_start)
    return reception, by_user, {"received": recorder.received, "received_start": start}


def _run_on_grid(
    link: Link, draw: Draw, rng: np.random.Generator
) -> tuple[Reception, Arrays, Arrays]:
    """As ``_run``. Symbol n is on stream n modulo Q, and subcarriers rise in frequency."""
    recorder = GridRecorder()
    signal = GridSignal.of(sampled_groups(link), stream_rows(link, draw))
    if link.receiver.adapts:
        source = partial(RecordedGridArrays, recorder=recorder)
        reception = adaptive.receive(source, signal.link, signal.draw, rng)
    else:
        reception = chain.receive(recorded(signal, recorder), rng)
    size = signal.framing.chip
    symbols, samples = recorder.joined(signal)
    start = recorder.windows[link.order.argmin()] % size
    dfts = signal.demodulate(samples, start[None], samples.shape[-1] // size)
    received = dfts.swapaxes(0, 1).reshape(link.receiver.antennas, -1, dfts.shape[-1])
    finger_chips = recorder.finger_chips(signal)
    by_user: Arrays = {
        "all_symbols": _serial(symbols),
        "sent": _sent_on_grid(link, draw, symbols),
        "finger_delays": recorder.windows[:, None] / size + recorder.later,
        "finger_chips": _serial(finger_chips, axis=4),
        "filters": _serial(np.broadcast_to(recorder.filters, finger_chips.shape), axis=4),
        "outputs": _serial(recorder.outputs),
    }
    at_receiver = {
        "received": received[:, np.argsort(signal.framing.bins.ravel())],
        "received_start": np.array(start / size),
        "samples": samples[0],
    }
    return reception, by_user, at_receiver


def _serial(values: NDArray[Any], axis: int = 2) -> NDArray[Any]:
    """Merge the rows, which come first, into the symbols on an axis: each takes one in turn."""
    moved = np.moveaxis(values, 0, axis)
    return moved.reshape(*moved.shape[: axis - 1], -1, *moved.shape[axis + 1 :])


def trace_bytes(link: Link) -> int:
    """About the size of one frame's arrays."""
    antennas = link.receiver.antennas
    if link.grid:  # Each stream has filters for every symbol, and an amplifier fills all bins.
        groups = sampled_groups(link)
        extent = Extent.of(groups)
        filters = link.streams * link.subcarriers * link.symbols * extent.fingers * extent.width
        bins = link.grid.fft_size * extent.chips * (link.users + 2 * antennas)
        return link.streams * trace_bytes(groups) + 16 * (link.users * antennas * filters + bins)
    extent = Extent.of(link)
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
    coded_bits = _serial(_bits(link, data.labels[..., link.counted]))
    if data.messages is None:
        bits = coded_bits
        decisions = _serial(_bits(link, data.decide(estimates)))
    else:
        bits = data.messages
        decisions = data.decode(llrs)
    # The bits are signed, so that 1 - 2 * bits does not wrap around.
    flat = {"bits": bits, "coded_bits": coded_bits, "decisions": decisions}
    by_symbol = llrs.reshape(*llrs.shape[:2], link.symbols, -1)
    return {name: each.reshape(link.users, -1).astype(np.int8) for name, each in flat.items()} | {
        "symbols": _serial(data.symbols[..., link.counted]),
        "estimates": _serial(estimates[..., link.counted]),
        "variances": _serial(np.broadcast_to(variances, estimates.shape)[..., link.counted]),
        "llrs": _serial(by_symbol).reshape(link.users, -1),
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


def _sent_on_grid(link: Link, draw: Draw, symbols: Complex) -> Complex:
    """As ``_sent``, for ``[stream, user, symbol]``."""
    transmitter = link.transmitter
    if not link.amplifier:  # The users of a downlink are kept apart too.
        transmitter = replace(transmitter, downlink=False)
    rising = np.argsort(transmitter.grid_bins())
    signals = [chips[0, rising] for _, chips in transmitter.on_grid(draw.codes, symbols[None])]
    if not transmitter.downlink:
        return np.array(signals)
    sent = np.zeros((link.users, *signals[0].shape), np.complex128)
    row = link.order.argmin()
    sent[row] = signals[0] * (link.amplitudes[0] / link.amplitudes[row])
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
