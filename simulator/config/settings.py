"""The keys of a configuration. Their descriptions and examples are also the manual's."""

import re
from collections import ChainMap
from collections.abc import Callable, Iterator
from typing import Annotated, Any, get_args

from numpy.random import Generator
from pydantic import BaseModel, ConfigDict, Field
from pydantic.fields import FieldInfo

from simulator.arrays import Complex
from simulator.config import values as v
from simulator.config.limits import MOST_USERS
from simulator.config.quantities import Frequency, Quantity, Time
from simulator.engines.registry import ENGINES
from simulator.link.channel.fading import FADING_MODELS
from simulator.link.channel.parameters import Fading
from simulator.link.channel.profiles import LINE_OF_SIGHT, PROFILES
from simulator.link.fec.registry import CODECS
from simulator.link.receiver.detection import Detector
from simulator.link.receiver.multiuser import DETECTORS
from simulator.link.receiver.rake import COMBINERS
from simulator.link.transmitter.modulation import BITS_PER_SYMBOL
from simulator.link.waveforms.registry import WAVEFORMS
from simulator.text import is_one_line, shown

# The channel's own alias has a forward reference, which pydantic cannot follow from here.
FadingModel = Callable[[Generator, tuple[int, ...], Fading], Complex]


class Section(BaseModel):
    """A group of keys that refuses any other."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def option(default: Any, description: str, example: Any) -> Any:
    """A key with its entry in the manual."""
    spelt: Any = {"default": default.as_data()} if isinstance(default, Quantity) else None
    return Field(default, description=description, examples=[example], json_schema_extra=spelt)


def read_folder_name(value: Any) -> str:
    """A name that stays one folder inside the results folder on every system."""
    name = v.read_text(value)
    if re.search(r'[/\\:*?"<>|]|^\.', name) or not is_one_line(name) or len(name.encode()) > 200:
        raise ValueError(
            f"found {shown(name)}; it names a folder, so use up to 200 bytes with no leading dot "
            'and none of / \\ : * ? " < > |'
        )
    return name


def _read_offsets(value: Any) -> Frequency | list[Frequency]:
    if isinstance(value, list):
        return [v.read_frequency(item) for item in v.items(value)]
    return v.read_frequency(value)


def _read_timing_errors(value: Any) -> Time | list[Time]:
    if isinstance(value, list):
        return [v.read_time(item, signed=True) for item in v.items(value)]
    return v.read_time(value)


def _read_measure(value: Any) -> str | int:
    if isinstance(value, str) and not any(map(str.isdigit, value)):
        return v.read_name(value, ["all", "first"])
    return int(v.whole(0, MOST_USERS - 1).read(value))


NAME = v.ValueType(read_folder_name, "text", {"type": ["string", "number"]})
DELAYS = v.several(lambda value: v.read_time(value, signed=True), "a list of times")
USERS = v.whole(1, MOST_USERS)
TIMES = v.several(v.read_time, "a list of times")
DECIBELS = v.real(-100, 100, "dB")
LEVELS = v.several(v.real(-300, 100, "dB").read, "a list of levels in dB")
POWERS = v.several(DECIBELS.read, "a list of levels in dB")
OFFSETS = v.ValueType(
    _read_offsets, "a frequency, or a list", {"type": ["number", "string", "array"]}
)
TIMING = v.ValueType(_read_timing_errors, "a time, or a list", OFFSETS.schema)
MEASURE = v.ValueType(_read_measure, "`all`, `first` or a user's index", v.TEXT.schema)
COUNT = v.whole(1, 10**18)


class FecSettings(Section):
    type: Annotated[str, v.choice(CODECS)] = option(
        "none", "The error-correcting code, of rate one half.", "convolutional"
    )
    block: Annotated[int | None, v.whole(16, 4096)] = option(
        None,
        "Information bits in a codeword: by default 1024 for convolutional, 512 for ldpc, and "
        "128 for polar, which needs a power of two.",
        256,
    )
    list_size: Annotated[int, v.whole(1, 64)] = option(1, "Paths that the polar decoder keeps.", 8)


class PulseSettings(Section):
    shape: Annotated[str, v.choice(["rect", "rrc"])] = option(
        "rect", "For ideal: rectangular chips, or root-raised-cosine ones.", "rrc"
    )
    rolloff: Annotated[float | None, v.real(0, 1)] = option(
        None, "For rrc: the excess bandwidth; by default 0.22.", 0.35
    )


class LinkSettings(Section):
    modulation: Annotated[str, v.choice(BITS_PER_SYMBOL)] = option(
        "bpsk", "The Gray constellation.", "16qam"
    )
    ebn0_db: Annotated[float, v.real(-100, 300, "dB")] = option(
        8.0, "User 0's energy per information bit over N0.", "10 dB"
    )
    esn0_db: Annotated[float | None, v.real(-100, 300, "dB")] = option(
        None, "In place of `ebn0_db`: user 0's energy per symbol, prefix included, over N0.", 14
    )
    waveform: Annotated[str, v.choice(WAVEFORMS)] = option(
        "ideal", "Separate bands that do not leak, or one OFDM signal.", "ofdm"
    )
    cyclic_prefix: Annotated[float, v.fraction()] = option(
        0.0, "For ofdm: the prefix's length over the body's.", "1/4"
    )
    pulse: PulseSettings = PulseSettings.model_construct()
    symbols_per_frame: Annotated[int, v.whole(1, 10**6)] = option(
        64, "Counted symbols for which a draw of the channel holds.", 256
    )
    symbol_period: Annotated[Time | None, v.TIME] = option(
        None,
        "Whole chips from one symbol to the next; by default L. More leaves a silent guard, "
        "less overlaps the symbols.",
        48,
    )
    chip_rate: Annotated[float | None, v.real(1, 1e12, "Hz")] = option(
        None, "Needed once a time or a frequency has a unit, or for epa, eva and etu.", "3.84 MHz"
    )
    oversampling: Annotated[int, v.whole(1, 1024)] = option(
        8, "Samples per chip and subcarrier, in a recording of `ofdm`.", 32
    )
    fec: FecSettings = FecSettings.model_construct()


class DelaySettings(Section):
    model: Annotated[str, v.choice(["uniform", "offset", "fixed"])] = option(
        "uniform",
        "Each user uniform on 0 to `spread`; user 0 at 0 and the others at `spread`; or `chips`.",
        "offset",
    )
    spread: Annotated[Time, v.TIME] = option(Time(), "The largest delay.", 16)
    fractional: Annotated[bool, v.FLAG] = option(
        False, "Draw uniform delays as real numbers, not whole chips.", True
    )
    chips: Annotated[list[Time] | None, DELAYS] = option(
        None, "One delay for each user, for the fixed model.", [0, 1.5, 3, 9]
    )


class PathSettings(Section):
    delays: Annotated[list[Time], TIMES] = option(..., "The delay of each path.", [0, 3])
    powers_db: Annotated[list[float] | None, LEVELS] = option(
        None, "The mean power of each; by default, all equal.", [0, -3]
    )


class FadingSettings(Section):
    model: Annotated[str | FadingModel | None, v.choice(FADING_MODELS, custom=True)] = option(
        None,
        "How gains are drawn: by default none; with a `profile`, rayleigh, but rician for tdl-d "
        "and tdl-e.",
        "rician",
    )
    k_db: Annotated[float | None, DECIBELS] = option(
        None,
        "For rician: the first path's steady over scattered power. By default 13.3 for tdl-d and "
        "22 for tdl-e.",
        6,
    )
    m: Annotated[float | None, v.real(0.5, 1000)] = option(None, "For nakagami: the shape.", 2)
    subcarriers: Annotated[str, v.choice(["common", "independent"])] = option(
        "common", "One gain for each path, or one for each path and subcarrier.", "independent"
    )
    paths: PathSettings | None = None
    profile: Annotated[str | None, v.choice(PROFILES)] = option(
        None, "A power delay profile, in place of `paths`.", "tdl-c"
    )
    rms_spread: Annotated[Time | None, v.TIME] = option(
        None, "The rms delay spread of an exponential or TDL profile.", "300 ns"
    )
    doppler: Annotated[Frequency, v.FREQUENCY] = option(
        Frequency(), "The largest Doppler shift of the Jakes spectrum.", "200 Hz"
    )

    @property
    def chosen_model(self) -> str | FadingModel:
        """The model's name or function, with its default filled in."""
        scattering = "rician" if self.profile in LINE_OF_SIGHT else "rayleigh"
        return self.model or (scattering if self.profile else "none")


class ChannelSettings(Section):
    delay: DelaySettings = DelaySettings.model_construct()
    phase: Annotated[str, v.choice(["random", "aligned"])] = option(
        "random", "Carrier phases: uniform for each user and frame, or all zero.", "aligned"
    )
    near_far_db: Annotated[float, DECIBELS] = option(
        0.0, "How much stronger than user 0 every other user is.", 20
    )
    powers_db: Annotated[list[float] | None, POWERS] = option(
        None, "In place of `near_far_db`: each user's level over the given Eb/N0.", [0, 3, 6, 9]
    )
    direction: Annotated[str, v.choice(["uplink", "downlink"])] = option(
        "uplink", "In the downlink all users share one delay and one channel.", "downlink"
    )
    frequency_offset: Annotated[Frequency | list[Frequency], OFFSETS] = option(
        Frequency(),
        "Carrier frequency offset: each user's is uniform within plus and minus this, anew in "
        "each frame. A list gives each user a fixed one.",
        "1 kHz",
    )
    fading: FadingSettings = FadingSettings.model_construct()


class ReceiverSettings(Section):
    type: Annotated[str | Detector, v.choice(DETECTORS, custom=True)] = option(
        "matched", "The detector.", "lmmse"
    )
    combining: Annotated[str, v.choice(COMBINERS)] = option(
        "mrc", "How matched weighs its fingers.", "mmse"
    )
    stages: Annotated[int | None, v.whole(1, 100)] = option(
        None, "Rounds of cancelling: by default 1 for sic, 2 for pic.", 3
    )
    csi: Annotated[str, v.choice(["perfect", "pilot"])] = option(
        "perfect", "Whether gains are known or estimated from training.", "pilot"
    )
    pilot_energy: Annotated[float, v.real(1e-3, 1e9)] = option(
        8.0, "The training's energy in each frame, in symbols. It is charged to Eb.", 16
    )
    window: Annotated[str, v.choice(["common", "own"])] = option(
        "common", "With a prefix: one FFT for all users, or one timed to each user.", "own"
    )
    antennas: Annotated[int, v.whole(1, 64)] = option(
        1, "Receive antennas, each with its own fading, phase and noise. Eb/N0 is that on one.", 2
    )
    timing_error: Annotated[Time | list[Time], TIMING] = option(
        Time(),
        "The error in each user's delay: uniform within plus and minus this, anew in each frame. "
        "A list gives each user a fixed one.",
        0.25,
    )
    delays: Annotated[str, v.choice(["known", "estimated"])] = option(
        "known", "Whether the delays are known, or found from the training.", "estimated"
    )


class StopSettings(Section):
    precision: Annotated[float, v.real(1e-6, 1, "%")] = option(
        0.1, "Stop when the BER interval's half-width over the estimate is this small.", "5%"
    )
    min_bits: Annotated[int | None, COUNT] = option(
        None, "Count at least so many bits; by default 5e5.", "1e6"
    )
    max_bits: Annotated[int | None, COUNT] = option(
        None, "Count no more; by default 1e8. With `min_bits`, a fixed size.", "1e9"
    )
    min_frames: Annotated[int | None, COUNT] = option(
        None, "Frames before precision may stop a point; by default, enough for rare draws.", 5000
    )


class Settings(Section):
    """Everything but ``codes`` and ``sweep``, which have shapes of their own."""

    name: Annotated[str | None, NAME] = option(
        None, "The results folder's name; by default the file's stem.", "trial"
    )
    seed: Annotated[int, v.whole(0, 2**64 - 1)] = option(
        1, "Where all random numbers come from.", 7
    )
    engine: Annotated[str, v.choice(ChainMap[str, Any](ENGINES, {"auto": None}))] = option(
        "auto", "auto is fast where that is exact, and waveform otherwise.", "analytic"
    )
    users: Annotated[int, USERS] = option(
        8, "Active users, unless an entry under `codes` sets its own.", 4
    )
    measure: Annotated[str | int, MEASURE] = option(
        "all", "Every user, user 0 alone, or the user of that index alone.", "first"
    )
    link: LinkSettings = LinkSettings.model_construct()
    channel: ChannelSettings = ChannelSettings.model_construct()
    receiver: ReceiverSettings = ReceiverSettings.model_construct()
    stop: StopSettings = StopSettings.model_construct()


def keys_of(model: type[Section], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every dotted key below a model that takes a value, with its field."""
    for name, info in model.model_fields.items():
        if inner := section_of(info):
            yield from keys_of(inner, f"{prefix}{name}.")
        else:
            yield prefix + name, info


def section_of(info: FieldInfo) -> type[Section] | None:
    """The section that a field holds, or ``None`` if it holds a value."""
    for each in (info.annotation, *get_args(info.annotation)):
        if isinstance(each, type) and issubclass(each, Section):
            return each
    return None
