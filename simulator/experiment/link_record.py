"""A link as the record from which its seed and its key are hashed.

The record has a fixed form of its own, so that renaming a field of ``Link`` changes no seed. A
value that is at its default is left out, so a new setting is one more line here.
"""

from collections.abc import Callable
from typing import Any

from simulator.link.channel.parameters import Channel
from simulator.link.model import Link
from simulator.link.receiver.parameters import Receiver
from simulator.phy.options import option_values, options_of

Record = dict[str, Any]
Namer = Callable[[Callable[..., Any]], str]


def link_record(link: Link, name_of: Namer) -> Record:
    """The record, as JSON data.

    Args:
        name_of: Stands in for a fading model or a detector.
    """
    waveform = link.waveform
    amplifier = link.amplifier
    fec = link.fec
    always = {
        "signatures": link.signatures.digest,
        "users": link.users,
        "measured": link.measured,
        "period": link.period,
    }
    return always | _unless_default(
        modulation=(link.modulation, "bpsk"),
        ebn0_db=(link.ebn0_db, 8.0),
        ofdm=(waveform.name == "ofdm", False),
        waveform=(waveform.name if waveform.name not in ("ideal", "ofdm") else None, None),
        waveform_options=(_options(waveform), {}),
        oversampling=(link.oversampling, 8),
        symbols_per_frame=(link.symbols_per_frame, 64),
        channel=(_channel(link.channel, name_of), {}),
        band_phase=(link.channel.band_phase and link.band_spacing > 0, False),
        receiver=(_receiver(link.receiver, name_of), {}),
        wanted=(link.wanted, 0),
        amplifier=(amplifier and _options(amplifier) | {"model": amplifier.name}, None),
        fec=(fec and _options(fec) | {"type": fec.name, "block": fec.block}, None),
    )


def _channel(channel: Channel, name_of: Namer) -> Record:
    delays = _unless_default(
        fixed=(channel.delays.fixed, None),
        spread=(channel.delays.spread, 0.0),
        fractional=(channel.delays.fractional, False),
        step=(channel.delays.step, 0.0),
    )
    fading = _unless_default(
        model=(channel.fading.model and name_of(channel.fading.model), None),
        delays=(channel.fading.delays, (0.0,)),
        powers=(channel.fading.powers, (1.0,)),
        independent=(channel.fading.independent, False),
        k_factor=(channel.fading.k_factor, 0.0),
        m=(channel.fading.m, 1.0),
        doppler=(channel.fading.doppler, 0.0),
    )
    return _unless_default(
        delays=(delays, {}),
        fading=(fading, {}),
        random_phase=(channel.random_phase, True),
        near_far_db=(channel.near_far_db, 0.0),
        downlink=(channel.downlink, False),
        frequency_offset=(channel.frequency_offset, 0.0),
        powers_db=(channel.powers_db, ()),
    )


def _receiver(receiver: Receiver, name_of: Namer) -> Record:
    return _unless_default(
        detector=(name_of(receiver.detector) if receiver.multiuser else None, None),
        combining=(receiver.combining, "mrc"),
        stages=(receiver.stages, 1),
        pilot_energy=(receiver.pilot_energy, 0.0),
        antennas=(receiver.antennas, 1),
        timing_error=(receiver.timing_error, 0.0),
        estimates_delays=(receiver.estimates_delays, False),
        training=(receiver.training, 0),
    )


def _options(entry: Any) -> Record:
    """A waveform's, amplifier's or codec's options. Their names are keys, and so never change.

    What was read from a file stands as the digest of its content.
    """
    defaults = options_of(type(entry))
    values = option_values(entry) if defaults else {}
    found = _unless_default(**{key: (values[key], x) for key, x in defaults.items()})
    return {key: getattr(x, "digest", x) for key, x in found.items()}


def _unless_default(**pairs: tuple[Any, Any]) -> Record:
    return {key: value for key, (value, default) in pairs.items() if value != default}
