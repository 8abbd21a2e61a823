"""From checked settings to a ``Link``: units become chips, and names become functions."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simulator.config.problems import Problem
from simulator.config.settings import Settings
from simulator.config.units import seconds_hint
from simulator.config.values import HERTZ, SECONDS
from simulator.errors import InputError
from simulator.link.channel.fading import FADING_MODELS
from simulator.link.channel.parameters import Channel, Delays, Fading
from simulator.link.channel.profiles import (
    ABSOLUTE,
    LINE_OF_SIGHT,
    profile_paths,
    sight_factor,
    tidy_paths,
)
from simulator.link.fec.codec import Codec
from simulator.link.fec.registry import CODECS
from simulator.link.limits import (
    MOST_DELAY,
    MOST_FREQUENCY,
    MOST_PATH_DELAY,
    MOST_PATHS,
    MOST_PERIOD,
)
from simulator.link.model import Link
from simulator.link.options import options_of
from simulator.link.receiver.multiuser import DETECTORS
from simulator.link.receiver.parameters import Receiver
from simulator.link.transmitter.signatures import Signatures
from simulator.link.waveforms.registry import WAVEFORMS

# The fading models and detectors that are known to have no use for a key. Any other gets it.
_IGNORED_BY = {
    "channel.fading.k_db": ("none", "rayleigh", "nakagami"),
    "channel.fading.m": ("none", "rayleigh", "rician"),
    "channel.fading.subcarriers": ("none",),
    "receiver.stages": ("matched", "decorrelator", "lmmse"),
}


def takes(chosen: Any, key: str) -> bool:
    """Whether a fading model or a detector, as a name or a function, is given a key's value.

    >>> takes("lmmse", "receiver.stages"), takes("my_detector", "receiver.stages")
    (False, True)
    """
    return key in _IGNORED_BY and chosen not in _IGNORED_BY[key]


def fading_model(settings: Settings) -> Any:
    """The model's name or function, its default filled in."""
    fading = settings.channel.fading
    scattering = "rician" if fading.profile in LINE_OF_SIGHT else "rayleigh"
    return fading.model or (scattering if fading.profile else "none")


@dataclass
class Linker:
    """Makes the links of one point of a sweep.

    Attributes:
        problems: What was wrong. While there is any, the links hold placeholders.
    """

    settings: Settings
    problems: list[Problem] = field(default_factory=list)

    def link(self, signatures: Signatures, users: int) -> Link:
        """The link for one curve."""
        given = self.settings.link
        period = float(signatures.codes.shape[2])
        if given.symbol_period is not None:
            period = self._chips(given.symbol_period, "link.symbol_period", MOST_PERIOD)
            if period < 1 or not period.is_integer():
                mend = seconds_hint(given.symbol_period, given.chip_rate)
                self._fault(
                    "link.symbol_period",
                    f"found {period:g} chips; {mend or 'use whole chips, 1 or more'}",
                )
        return Link(
            signatures,
            users,
            measured=users if self.settings.measure == "all" else 1,
            period=max(int(period), 1),
            modulation=given.modulation,
            ebn0_db=given.ebn0_db,
            waveform=WAVEFORMS[given.waveform](),
            oversampling=given.oversampling,
            symbols_per_frame=given.symbols_per_frame,
            channel=self.channel(users),
            receiver=self._receiver(),
            fec=self._fec(),
        )

    def channel(self, users: int) -> Channel:
        """The channel for so many users."""
        given, key = self.settings.channel, "channel.frequency_offset"
        downlink, delays = given.direction == "downlink", self._delays(users)
        offset: float | tuple[float, ...]
        if isinstance(given.frequency_offset, list):
            offset = tuple(
                self._cycles(x, key) for x in self._each(given.frequency_offset, key, users)
            )
        else:
            offset = abs(self._cycles(given.frequency_offset, key))
        if downlink:
            for name, values in (("channel.delay", delays.fixed), (key, offset)):
                if isinstance(values, tuple) and len(set(values)) > 1:
                    self._fault(
                        name,
                        "differs between users, but under channel.direction: downlink they share "
                        "one; make them equal, or use uplink",
                    )
        if downlink or users == 1:
            delays = Delays()
        return Channel(
            delays, self._fading(), given.phase == "random", given.near_far_db, downlink, offset
        )

    def _delays(self, users: int) -> Delays:
        given = self.settings.channel.delay
        if given.model == "fixed":
            key = "channel.delay.chips"
            chips = self._each(given.chips or [], key, users)
            return Delays(tuple(self._chips(each, key, MOST_DELAY) for each in chips))
        spread = self._chips(given.spread, "channel.delay.spread", MOST_DELAY)
        if given.model == "offset":
            return Delays((0.0, *[spread] * (users - 1)))
        if not (given.fractional or spread.is_integer()):
            mend = (
                seconds_hint(given.spread, self.settings.link.chip_rate)
                or "use a whole number, or set channel.delay.fractional: true"
            )
            self._fault(
                "channel.delay.spread",
                f"found {spread:g} chips, but delays are drawn as whole chips; {mend}",
            )
        return Delays(spread=spread, fractional=given.fractional)

    def _fading(self) -> Fading:
        given, model = self.settings.channel.fading, fading_model(self.settings)
        k_db = LINE_OF_SIGHT.get(given.profile) if given.k_db is None else given.k_db
        for needs, name, value in (("rician", "k_db", k_db), ("nakagami", "m", given.m)):
            if model == needs and value is None:
                self._fault(
                    f"channel.fading.{name}", f"missing; channel.fading.model: {needs} needs it"
                )
        doppler = self._cycles(given.doppler, "channel.fading.doppler")
        if doppler < 0:
            self._fault("channel.fading.doppler", f"found {given.doppler}; use 0 or more")
        delays, powers = tidy_paths(*map(np.array, self._paths()))
        if model == "none":
            return Fading(None, delays, powers)
        k_factor = 0.0
        if k_db is not None and takes(model, "channel.fading.k_db"):
            k_factor = 10 ** (k_db / 10)
            if given.profile in LINE_OF_SIGHT:
                k_factor = sight_factor(given.profile, k_factor, powers[0])
        return Fading(
            model if callable(model) else FADING_MODELS[model],
            delays,
            powers,
            independent=given.subcarriers == "independent",
            k_factor=k_factor,
            m=given.m if given.m and takes(model, "channel.fading.m") else 1.0,
            doppler=doppler,
        )

    def _paths(self) -> tuple[Any, Any]:
        given, single = self.settings.channel.fading, ([0.0], [1.0])
        if given.paths:
            key = "channel.fading.paths"
            delays = [self._chips(x, f"{key}.delays", MOST_PATH_DELAY) for x in given.paths.delays]
            levels = given.paths.powers_db or [0.0] * len(delays)
            if len(levels) != len(delays):
                self._fault(
                    f"{key}.powers_db",
                    f"found {len(levels)} for the {len(delays)} of {key}.delays; give one each",
                )
            elif len(set(delays)) < len(delays) or len(delays) > MOST_PATHS:
                if not self.problems:
                    self._fault(
                        f"{key}.delays", f"list up to {MOST_PATHS} paths, each at its own delay"
                    )
            else:
                return delays, 10 ** (np.array(levels) / 10)
        elif given.profile in ABSOLUTE:
            rate = self._rate("channel.fading.profile", given.profile)
            paths = profile_paths(given.profile, rate)
            if paths[0].max() <= MOST_PATH_DELAY:
                return paths
            self._fault(
                "link.chip_rate",
                f"so high that channel.fading.profile passes {MOST_PATH_DELAY:,} chips",
            )
        elif given.profile and given.rms_spread is None:
            self._fault(
                "channel.fading.rms_spread",
                f"missing; channel.fading.profile: {given.profile} needs it",
            )
        elif given.profile:
            most = (MOST_PATHS - 1) // 7
            if given.profile != "exponential":
                latest = profile_paths(given.profile, 1)[0].max()
                most = int(MOST_PATH_DELAY / max(latest, 10))
            return profile_paths(
                given.profile, self._chips(given.rms_spread, "channel.fading.rms_spread", most)
            )
        return single

    def _receiver(self) -> Receiver:
        given = self.settings.receiver
        stages = given.stages or 1 + (given.type == "pic")
        return Receiver(
            given.type if callable(given.type) else DETECTORS[given.type],
            given.combining if given.type == "matched" else "mrc",
            stages if takes(given.type, "receiver.stages") else 1,
            given.pilot_energy if given.csi == "pilot" else 0.0,
        )

    def _fec(self) -> Codec | None:
        given = self.settings.link.fec
        if (codec := CODECS[given.type]) is None:
            return None
        try:
            return codec(**{key: x for key, x in given if x and key in options_of(codec)})
        except InputError as error:
            self._fault(f"link.fec.{error.key}", str(error))
            return None

    def _each(self, values: list[Any], key: str, users: int) -> list[Any]:
        if len(values) < users:
            self._fault(
                key, f"found {len(values)} values for {users} users; give one for each user"
            )
        return [*values, *[0.0] * (users - len(values))][:users]

    def _chips(self, time: float | str, key: str, most: int) -> float:
        chips, told = time, ""
        if isinstance(chips, str):
            number, unit = chips.split()
            chips = round(float(number) * SECONDS[unit] * self._rate(key, chips), 9)
            told = f"{time}, which at link.chip_rate is "
        if abs(chips) > most:
            self._fault(
                key, f"found {told}{chips:.6g} chips; the limit is {most:,}. Check the unit"
            )
            return 1.0
        return chips

    def _cycles(self, frequency: float | str, key: str) -> float:
        cycles = frequency
        if isinstance(cycles, str):
            number, unit = cycles.split()
            rate = self._rate(key, cycles)
            cycles = float(number) * HERTZ[unit] / rate if rate else 0.0
        if abs(cycles) > MOST_FREQUENCY:
            self._fault(
                key,
                f"found {cycles:g} cycles per chip; the limit is {MOST_FREQUENCY}. For hertz, "
                "write the unit, as in 100 Hz, and check link.chip_rate",
            )
        return cycles

    def _rate(self, key: str, value: str) -> float:
        if self.settings.link.chip_rate is None:
            found = "a value with a unit" if value[0] in "-0123456789" else value
            self._fault(key, f"{found} needs link.chip_rate; set that, as in chip_rate: 3.84 MHz")
        return float(self.settings.link.chip_rate or 0)

    def _fault(self, key: str, message: str) -> None:
        if all(problem.key != key for problem in self.problems):
            self.problems.append(Problem(key, message))
