"""The keys under ``channel``."""

from collections.abc import Callable
from typing import Annotated

from numpy.random import Generator
from pydantic import ConfigDict
from pydantic.fields import FieldInfo

from simulator.arrays import Complex
from simulator.config.keys import values as v
from simulator.config.keys.files import file_type
from simulator.config.keys.impairments import impairment_keys
from simulator.config.keys.path_files.columns import DELAY_UNITS, POWER_UNITS
from simulator.config.keys.path_files.files import read_paths
from simulator.config.keys.quantities import Frequency, Time
from simulator.config.keys.section import Section, option
from simulator.phy.fading import FADING_MODELS, Fading
from simulator.phy.profiles import LINE_OF_SIGHT, PROFILES

# The channel's own alias has a forward reference, which pydantic cannot follow from here.
FadingModel = Callable[[Generator, tuple[int, ...], Fading], Complex]


DELAYS = v.several(v.read_signed_time, "a list of times")
TIMES = v.several(v.read_time, "a list of times")
DECIBELS = v.real(-100, 100, "dB")
LEVELS = v.several(v.real(-300, 100, "dB").read, "a list of levels in dB")
POWERS = v.several(DECIBELS.read, "a list of levels in dB")
OFFSETS = v.one_or_list(v.read_frequency, v.read_frequency, "a frequency")


class DelaySettings(Section):
    model: Annotated[str, v.choice(["uniform", "offset", "fixed"])] = option(
        "uniform",
        "uniform draws each user's delay from 0 to `spread`; offset delays all but user 0 by "
        "`spread`; fixed uses `chips`.",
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
    delays: Annotated[list[Time] | None, TIMES] = option(None, "The delay of each path.", [0, 3])
    powers_db: Annotated[list[float] | None, LEVELS] = option(
        None, "The mean power of each; by default, all equal.", [0, -3]
    )
    file: Annotated[str | None, file_type(read_paths, "unit", "power_unit")] = option(
        None, "In place of both: a table or a .mat file, relative to this file.", "paths.csv"
    )
    unit: Annotated[str | None, v.choice(DELAY_UNITS)] = option(
        None, "The unit of the file's delays, unless its header gives it.", "ns"
    )
    power_unit: Annotated[str | None, v.choice(POWER_UNITS)] = option(
        None, "The unit of the file's powers, unless its header gives it or none is above 0.", "db"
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
    model_config = ConfigDict(extra="allow")  # For the impairments; the reader refuses all others.

    delay: DelaySettings = DelaySettings.model_construct()
    phase: Annotated[str, v.choice(["random", "aligned"])] = option(
        "random", "Carrier phases: uniform for each user and frame, or all zero.", "aligned"
    )
    band_phase: Annotated[str, v.choice(["none", "delay"])] = option(
        "none",
        "For ideal: whether a path's delay turns each band by its own frequency, or every "
        "transmitter is taken to undo that.",
        "delay",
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

    @classmethod
    def registered_keys(cls) -> dict[str, FieldInfo]:
        """See ``Section``."""
        return impairment_keys()
