"""A link as the record from which its seed and its key are hashed.

A block enters the record by itself, with its class and all its fields. The blocks that stored runs
already have keep a fixed form instead, so that renaming a field of ``Link`` changes no seed. There
a value that is at its default is left out, so a new setting of such a block is one more line here.
"""

import dataclasses
import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np

from simulator.link import blocks
from simulator.link.channel.parameters import Channel
from simulator.link.model import Link
from simulator.link.receiver.parameters import Receiver
from simulator.phy.block import Block
from simulator.phy.options import option_values, options_of

Record = dict[str, Any]
Namer = Callable[[Callable[..., Any]], str]

# The blocks that the fixed form spells out. This never grows.
_IN_FIXED_FORM = frozenset({
    blocks.Coding, blocks.Modulation, blocks.Spreading, blocks.ChipWaveform, blocks.DerivedWaveform,
    blocks.Amplification, blocks.UserDelays, blocks.CarrierPhases, blocks.FrequencyOffset,
    blocks.FixedPaths, blocks.FadingPaths, blocks.Doppler, blocks.PilotTraining,
    blocks.DelayEstimation, blocks.TimingError, blocks.MatchedFilter, blocks.LinearDetector,
    blocks.NonlinearDetector, blocks.AdaptiveReceiver,
})  # fmt: skip


def link_record(link: Link, name_of: Namer) -> Record:
    """The record, as JSON data.

    Args:
        name_of: Stands in for a function or a class, which may be the user's own.
    """
    waveform = link.waveform
    amplifier = link.amplifier
    fec = link.fec
    others = blocks.other_than(link.blocks, _IN_FIXED_FORM)
    has_borrowed_name = type(waveform) not in blocks.BUILT_IN_WAVEFORMS and any(
        waveform.name == each.name for each in blocks.BUILT_IN_WAVEFORMS
    )
    own_waveform = has_borrowed_name or _is_registered(waveform)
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
        waveform_class=(name_of(type(waveform)) if own_waveform else None, None),
        waveform_options=(_options(waveform), {}),
        oversampling=(link.oversampling, 8),
        symbols_per_frame=(link.symbols_per_frame, 64),
        channel=(_channel(link.channel, name_of), {}),
        band_phase=(link.channel.band_phase and link.band_spacing > 0, False),
        receiver=(_receiver(link.receiver, name_of), {}),
        wanted=(link.wanted, 0),
        draws_per_frame=(link.draws_per_frame, 1),
        fades=(link.fades, 1),
        amplifier=(amplifier and _options(amplifier) | {"model": amplifier.name}, None),
        fec=(fec and _options(fec) | {"type": fec.name, "block": fec.block}, None),
        fec_class=(name_of(type(fec)) if _is_registered(fec) else None, None),
        blocks=([_as_data(block, name_of) for block in others], []),
    )


def _is_registered(entry: Any) -> bool:
    """Whether a user has registered its class, whose code may change while its name does not."""
    return getattr(entry, "registered", False)


def _as_data(value: Any, name_of: Namer) -> Any:
    """A block, or the value of one of its fields, as JSON data."""
    if callable(value) and not isinstance(value, Block):
        return name_of(value)
    if isinstance(value, Block) or dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        values = {field.name: _as_data(getattr(value, field.name), name_of) for field in fields}
        return [name_of(type(value)), values]
    if isinstance(value, np.ndarray):
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, list | tuple):
        return [_as_data(each, name_of) for each in value]
    return value if isinstance(value, str | int | float | None) else repr(value)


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
        estimator=(receiver.estimator, "ls"),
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
