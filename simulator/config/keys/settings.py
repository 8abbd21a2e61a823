"""The keys of a configuration. Their descriptions and examples are also the manual's."""

import math
import re
from collections import ChainMap
from dataclasses import replace
from typing import Annotated, Any, Literal

from simulator.config.keys import values as v
from simulator.config.keys.channel_settings import ChannelSettings
from simulator.config.keys.choices import AMPLIFIER, CODEC, DETECTOR, WAVEFORM
from simulator.config.keys.files import file_type
from simulator.config.keys.quantities import SECONDS, Time
from simulator.config.keys.section import Section, option
from simulator.config.limits import MOST_FFT_SIZE, MOST_USERS
from simulator.engines.registry import ENGINES
from simulator.limits import MOST_MATRIX_SIDE
from simulator.phy.combining import COMBINERS
from simulator.phy.detection import Detector
from simulator.phy.estimation import ESTIMATORS
from simulator.phy.fec.codec import Codec
from simulator.phy.fec.ldpc import SCHEDULES
from simulator.phy.fec.matrix_files.files import read_matrix
from simulator.phy.fec.registry import as_codec
from simulator.phy.modem import BITS_PER_SYMBOL
from simulator.text import is_one_line, shown


def read_folder_name(value: Any) -> str:
    """A name that stays one folder inside the results folder on every system."""
    name = v.read_text(value)
    if re.search(r'[/\\:*?"<>|]|^\.', name) or not is_one_line(name) or len(name.encode()) > 200:
        raise ValueError(
            f"found {shown(name)}; it names a folder, so use up to 200 bytes with no leading dot "
            'and none of / \\ : * ? " < > |'
        )
    return name


def _read_measure(value: Any) -> str | int:
    if isinstance(value, str) and not any(map(str.isdigit, value)):
        return v.read_name(value, ["all", "first"])
    return int(v.whole(0, MOST_USERS - 1).read(value))


def _read_fades(value: Any) -> str | int:
    if isinstance(value, str) and not any(map(str.isdigit, value)):
        return v.read_name(value, ["all"])
    return int(v.whole(1, 10**9).read(value))


def _read_code(value: Any) -> str | Codec:
    """A code's name, or from Python a code object."""
    if hasattr(value, "decode") or type(value).__module__.startswith("commpy."):
        return as_codec(value)
    return v.read_name(value, CODEC.table)


CODE = replace(v.choice(CODEC.table), read=_read_code)
NAME = v.ValueType(read_folder_name, "text", {"type": ["string", "number"]})
USERS = v.whole(1, MOST_USERS)
TIMING = v.one_or_list(v.read_time, v.read_signed_time, "a time")
MEASURE = v.ValueType(_read_measure, "`all`, `first` or a user's index", v.TEXT.schema)
FADES = v.ValueType(_read_fades, "a whole number from 1, or `all`", v.TEXT.schema)
COUNT = v.whole(1, 10**18)
RATE = v.real(1, 1e12, "Hz")
RATE_KEYS = ("chip_rate", "sample_rate", "subcarrier_spacing")  # Each gives the other two.
MAPPING = v.choice(["interleaved", "adjacent"])


class FecSettings(Section):
    type: Annotated[str | Codec, CODE] = option(
        "none",
        "The error-correcting code. From Python, also a code of `phy` or of commpy.",
        "convolutional",
    )
    block: Annotated[int | None, v.whole(4, 4096)] = option(
        None,
        "Information bits in a codeword: by default 1024 for convolutional, 512 for ldpc, "
        "128 for polar, 64 for bch and 1784 for reed-solomon. A `matrix` sets its own.",
        256,
    )
    fades: Annotated[str | int, FADES] = option(
        1,
        "The independent draws of the channel that each codeword is dealt over; `all` gives each "
        "of its symbols its own.",
        "all",
    )
    list_size: Annotated[int, v.whole(1, 64)] = option(1, "Paths that the polar decoder keeps.", 8)
    rate: Annotated[float | None, v.fraction()] = option(
        None,
        "By default 1/2. For convolutional also 2/3 or 3/4; for polar, any at which the block "
        "makes a power of two of coded bits. For bch and reed-solomon it is k/n, and by default "
        "that of the shortest code with the block.",
        "3/4",
    )
    design_ebn0_db: Annotated[float | None, v.real(-20, 40, "dB")] = option(
        None, "For polar: where its inputs are ranked. The default suits the block.", "2.5 dB"
    )
    matrix: Annotated[str | None, file_type(read_matrix, "lift")] = option(
        None,
        "For ldpc: a file of parity checks, relative to this file: alist, .mat, .npy, .npz, text, "
        ".csv or .qc, also gzipped.",
        "code.alist",
    )
    lift: Annotated[int | None, v.whole(1, MOST_MATRIX_SIDE)] = option(
        None,
        "For ldpc: the size of the circulants, if `matrix` is a quasi-cyclic base matrix.",
        27,
    )
    iterations: Annotated[int | None, v.whole(1, 1000)] = option(
        None, "For ldpc: the decoder's most rounds; by default 50.", 100
    )
    schedule: Annotated[str | None, v.choice(SCHEDULES)] = option(
        None, "For ldpc: by default layered with a `matrix`, and otherwise flooding.", "layered"
    )


class PulseSettings(Section):
    shape: Annotated[str, v.choice(["rect", "rrc"])] = option(
        "rect", "For ideal: rectangular chips, or root-raised-cosine ones.", "rrc"
    )
    rolloff: Annotated[float | None, v.real(0, 1)] = option(
        None, "For rrc: the excess bandwidth; by default 0.22.", 0.35
    )


class AmplifierSettings(Section):
    model: Annotated[str, v.choice(AMPLIFIER.table)] = option(
        "none", "For ofdm: each user's power amplifier; in the downlink, one for their sum.", "rapp"
    )
    backoff_db: Annotated[float | None, v.real(-100, 100, "dB")] = option(
        None, "The input back-off: the saturation power over the mean input power.", "3 dB"
    )
    smoothness: Annotated[float | None, v.real(0.1, 1000)] = option(
        None, "For rapp: the larger, the more nearly it clips; by default 2.", 3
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
    waveform: Annotated[str, v.choice(WAVEFORM.table)] = option(
        "ideal", "Separate bands that do not leak, or one OFDM signal.", "ofdm"
    )
    cyclic_prefix: Annotated[float | Time, v.PREFIX] = option(
        0.0,
        "For ofdm: the prefix's length over the body's. With `fft_size` also a time, such as "
        "`16 samples`.",
        "1/4",
    )
    fft_size: Annotated[int | None, v.whole(1, MOST_FFT_SIZE)] = option(
        None,
        "For ofdm: the samples in a chip's body. Each user then sends as many symbols side by "
        "side as the subcarriers hold.",
        64,
    )
    used_subcarriers: Annotated[int | None, v.whole(1, MOST_FFT_SIZE)] = option(
        None, "With `fft_size`: so many in the middle of the band are used; by default all.", 48
    )
    mapping: Annotated[Literal["interleaved", "adjacent"] | None, MAPPING] = option(
        None,
        "With `fft_size`: a symbol's rows lie across the whole band, by default, or side by side.",
        "adjacent",
    )
    pulse: PulseSettings = PulseSettings.model_construct()
    amplifier: AmplifierSettings = AmplifierSettings.model_construct()
    symbols_per_frame: Annotated[int, v.whole(1, 10**6)] = option(
        64, "Counted symbols for which a draw of the channel holds.", 256
    )
    symbol_period: Annotated[Time | None, v.TIME] = option(
        None,
        "Whole chips from one symbol to the next; by default L. More leaves a silent guard, "
        "less overlaps the symbols.",
        48,
    )
    chip_rate: Annotated[float | None, RATE] = option(
        None, "Needed for seconds and hertz, and for a profile whose delays are fixed.", "3.84 MHz"
    )
    sample_rate: Annotated[float | None, RATE] = option(
        None, "With `fft_size`, in place of `chip_rate`: the modem's samples in a second.", "20 MHz"
    )
    subcarrier_spacing: Annotated[float | None, RATE] = option(
        None, "With `fft_size`, in place of `chip_rate`: the sample rate over the size.", "15 kHz"
    )
    oversampling: Annotated[int, v.whole(1, 1024)] = option(
        8,
        "Samples per chip and subcarrier, in an amplifier or a recording of `ofdm`. With "
        "`fft_size`, samples for each of the modem's.",
        32,
    )
    fec: FecSettings = FecSettings.model_construct()

    @property
    def rate_key(self) -> str | None:
        """The dotted key that gives the rate, if any does."""
        return next((f"link.{name}" for name in RATE_KEYS if getattr(self, name)), None)

    @property
    def typed_prefix_samples(self) -> float:
        """The prefix on a grid in samples, as it was typed, and so perhaps not a whole number."""
        size = self.fft_size or 0
        prefix = self.cyclic_prefix
        if not isinstance(prefix, Time):
            return prefix * size
        if prefix.unit not in SECONDS:
            return prefix.value
        seconds = prefix.value * SECONDS[prefix.unit]
        if self.chip_rate:
            share = seconds * self.chip_rate
            return size * share / (1 - share) if share < 1 else math.inf
        return seconds * (self.sample_rate or size * (self.subcarrier_spacing or 0.0))

    @property
    def chip_samples(self) -> int:
        """The samples of a chip on a grid, with its prefix. Without a grid, 1."""
        if self.fft_size is None:
            return 1
        return self.fft_size + round(min(self.typed_prefix_samples, self.fft_size))

    @property
    def prefix_share(self) -> float:
        """The prefix over the body, in whatever unit it was typed."""
        if self.fft_size:
            return (self.chip_samples - self.fft_size) / self.fft_size
        return 0.0 if isinstance(self.cyclic_prefix, Time) else self.cyclic_prefix

    @property
    def chips_per_second(self) -> float | None:
        """The chip rate in Hz, from whichever key gives it."""
        if self.sample_rate:
            return self.sample_rate / self.chip_samples
        if self.subcarrier_spacing:
            return self.subcarrier_spacing / (1 + self.prefix_share)
        return self.chip_rate


class ReceiverSettings(Section):
    type: Annotated[str | Detector, v.choice(DETECTOR.table, custom=True)] = option(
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
    estimator: Annotated[str, v.choice(list(ESTIMATORS))] = option(
        "ls",
        "How pilots give the gains: by least squares, or knowing N0 and the paths' delays and "
        "mean powers.",
        "lmmse",
    )
    training: Annotated[int | None, v.whole(1, 10**6)] = option(
        None,
        "For adaptive: the known symbols that start each frame; by default 1024. They are charged "
        "to Eb.",
        512,
    )
    window: Annotated[str, v.choice(["common", "own"])] = option(
        "common",
        "With a prefix, in the uplink: one FFT for all users, or one timed to each user.",
        "own",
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
        "auto",
        "auto chooses the fast engine where that is exact, and waveform otherwise.",
        "analytic",
    )
    users: Annotated[int, USERS] = option(
        8, "Active users, unless an entry under `codes` sets its own.", 4
    )
    measure: Annotated[str | int, MEASURE] = option(
        "all", "Whose errors are counted; first is user 0 alone.", "first"
    )
    link: LinkSettings = LinkSettings.model_construct()
    channel: ChannelSettings = ChannelSettings.model_construct()
    receiver: ReceiverSettings = ReceiverSettings.model_construct()
    stop: StopSettings = StopSettings.model_construct()
