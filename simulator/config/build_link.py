"""From typed settings to a ``Link``: units become chips, and names become functions."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from simulator.arrays import Real
from simulator.config.choices import CODEC, DETECTOR, FADING, WAVEFORM, Choice
from simulator.config.problems import Problem
from simulator.config.quantities import Frequency, Time
from simulator.config.settings import Section, Settings
from simulator.config.units import seconds_hint
from simulator.errors import InputError
from simulator.link.channel.parameters import Channel, Delays, Fading
from simulator.link.channel.profiles import (
    ABSOLUTE,
    LINE_OF_SIGHT,
    profile_paths,
    sight_factor,
    tidy_paths,
)
from simulator.link.limits import (
    MOST_DELAY,
    MOST_FREQUENCY,
    MOST_PATH_DELAY,
    MOST_PATHS,
    MOST_PERIOD,
)
from simulator.link.model import Link
from simulator.link.options import REQUIRED
from simulator.link.receiver.parameters import Receiver
from simulator.link.transmitter.signatures import Signatures
from simulator.link.waveforms.base import Waveform
from simulator.link.waveforms.prefixed import PrefixedOfdm
from simulator.link.waveforms.rectangular import Ideal, Ofdm
from simulator.link.waveforms.shaped import RootRaisedCosine

Value = TypeVar("Value")
_RATE = "link.chip_rate"


@dataclass
class LinkBuilder:
    """Builds the link that one curve has at one point of a sweep.

    Attributes:
        problems: What was wrong. While there is any, the link holds placeholders.
    """

    settings: Settings
    problems: list[Problem]

    def link(self, signatures: Signatures, users: int) -> Link:
        """The link for so many users of these signatures."""
        given = self.settings.link
        period = float(signatures.shape[1])
        if given.symbol_period is not None:
            period = self._chips(given.symbol_period, "link.symbol_period", MOST_PERIOD)
            if period < 1 or not period.is_integer():
                advice = seconds_hint(given.symbol_period, given.chip_rate)
                self._refuse(
                    "link.symbol_period",
                    f"found {period:g} chips; {advice or 'use whole chips, 1 or more'}",
                )
        wanted = self.settings.measure if isinstance(self.settings.measure, int) else 0
        if wanted >= users:
            self._refuse("measure", f"found {wanted}, but the users are 0 to {users - 1}", "users")
        link = Link(
            signatures,
            users,
            measured=users if self.settings.measure == "all" else 1,
            period=max(int(period), 1),
            modulation=given.modulation,
            ebn0_db=given.ebn0_db,
            waveform=self._waveform(),
            oversampling=given.oversampling,
            symbols_per_frame=given.symbols_per_frame,
            channel=self.channel(users),
            receiver=self._receiver(users),
            fec=self._instance(CODEC, given.fec.type, given.fec),
            wanted=wanted % users,
        )
        if given.esn0_db is None:
            return link
        return replace(link, ebn0_db=given.esn0_db + 10 * math.log10(link.bit_energy))

    def _waveform(self) -> Waveform:
        given, downlink = self.settings.link, self.settings.channel.direction == "downlink"
        waveform: Waveform = self._instance(WAVEFORM, given.waveform, given)
        if isinstance(waveform, Ofdm) and given.cyclic_prefix:
            return PrefixedOfdm(
                given.cyclic_prefix, "own" if downlink else self.settings.receiver.window
            )
        if isinstance(waveform, Ideal) and given.pulse.shape == "rrc":
            return RootRaisedCosine(0.22 if given.pulse.rolloff is None else given.pulse.rolloff)
        return waveform

    def channel(self, users: int) -> Channel:
        """The channel for so many users."""
        given, key = self.settings.channel, "channel.frequency_offset"
        downlink, delays = given.direction == "downlink", self._delays(users)
        offset: float | tuple[float, ...]
        if isinstance(given.frequency_offset, list):
            offset = self._for_each_user(given.frequency_offset, self._cycles, key, users)
        else:
            offset = abs(self._cycles(given.frequency_offset, key))
        if downlink:
            for name, values in (("channel.delay", delays.fixed), (key, offset)):
                if isinstance(values, tuple) and len(set(values)) > 1:
                    self._refuse(
                        name,
                        "differs between users, but under channel.direction: downlink they share "
                        "one; make them equal, or use uplink",
                        "users",
                    )
        # A delay that all users share matters only to a receiver that must find it or has a clock.
        found = self.settings.receiver.delays == "estimated"
        if (downlink or users == 1) and not (found or self._waveform().clocked):
            delays = Delays()
        powers: tuple[float, ...] = ()
        if given.powers_db:
            powers = self._for_each_user(
                given.powers_db, lambda x, _: x, "channel.powers_db", users
            )
        phase = given.phase == "random"
        return Channel(delays, self._fading(), phase, given.near_far_db, downlink, offset, powers)

    def _delays(self, users: int) -> Delays:
        given = self.settings.channel.delay
        if given.model == "fixed":
            key = "channel.delay.chips"
            return Delays(self._for_each_user(given.chips or [], self._chips, key, users))
        spread = self._chips(given.spread, "channel.delay.spread")
        if given.model == "offset":
            return Delays((0.0, *[spread] * (users - 1)))
        if not (given.fractional or spread.is_integer()):
            rate = self.settings.link.chip_rate
            hint = seconds_hint(given.spread, rate)
            self._refuse(
                "channel.delay.spread",
                f"found {spread:g} chips, but delays are drawn as whole chips; "
                + (hint or "use a whole number, or set channel.delay.fractional: true"),
                *([_RATE] if hint and not rate else []),
            )
        return Delays(spread=spread, fractional=given.fractional)

    def _fading(self) -> Fading:
        given = self.settings.channel.fading
        model, options = FADING.entry(given.chosen_model), FADING.options(given.chosen_model)
        k_db = LINE_OF_SIGHT.get(given.profile or "") if given.k_db is None else given.k_db
        for name in (name for name, default in options.items() if default is REQUIRED):
            if (k_db if name == "k_db" else getattr(given, name)) is None:
                message = f"missing; {FADING.key}: {given.chosen_model} needs it"
                self._refuse(f"channel.fading.{name}", message)
        doppler = self._cycles(given.doppler, "channel.fading.doppler")
        if doppler < 0:
            found = given.doppler.as_data()
            self._refuse("channel.fading.doppler", f"found {found}; use 0 or more")
        delays, powers = tidy_paths(*map(np.array, self._paths()))
        if model is None:
            return Fading(None, delays, powers)
        k_factor = 0.0
        if k_db is not None and "k_db" in options:
            k_factor = 10 ** (k_db / 10)
            if given.profile in LINE_OF_SIGHT:
                k_factor = sight_factor(given.profile, k_factor, powers[0])
        return Fading(
            model,
            delays,
            powers,
            independent=given.subcarriers == "independent",
            k_factor=k_factor,
            m=given.m if given.m and "m" in options else 1.0,
            doppler=doppler,
        )

    def _paths(self) -> tuple[Real | list[float], Real | list[float]]:
        given, single = self.settings.channel.fading, ([0.0], [1.0])
        if given.paths:
            key = "channel.fading.paths"
            delays = [self._chips(x, f"{key}.delays", MOST_PATH_DELAY) for x in given.paths.delays]
            levels = given.paths.powers_db or [0.0] * len(delays)
            if len(levels) != len(delays):
                self._refuse(
                    f"{key}.powers_db",
                    f"found {len(levels)} for the {len(delays)} of {key}.delays; give one each",
                )
            elif len(set(delays)) < len(delays) or len(delays) > MOST_PATHS:
                if not self.problems:
                    self._refuse(
                        f"{key}.delays", f"list up to {MOST_PATHS} paths, each at its own delay"
                    )
            else:
                return delays, 10 ** (np.array(levels) / 10)
        elif given.profile in ABSOLUTE:
            rate = self._rate("channel.fading.profile", given.profile)
            paths = profile_paths(given.profile, rate)
            if paths[0].max() <= MOST_PATH_DELAY:
                return paths
            self._refuse(
                "link.chip_rate",
                f"so high that channel.fading.profile passes {MOST_PATH_DELAY:,} chips",
                "channel.fading.profile",
            )
        elif given.profile and given.rms_spread is None:
            self._refuse(
                "channel.fading.rms_spread",
                f"missing; channel.fading.profile: {given.profile} needs it",
            )
        elif given.profile and given.rms_spread:
            most = (MOST_PATHS - 1) // 7
            if given.profile != "exponential":
                latest = profile_paths(given.profile, 1)[0].max()
                most = int(MOST_PATH_DELAY / max(latest, 10))
            return profile_paths(
                given.profile, self._chips(given.rms_spread, "channel.fading.rms_spread", most)
            )
        return single

    def _receiver(self, users: int) -> Receiver:
        given, key = self.settings.receiver, "receiver.timing_error"
        options = DETECTOR.options(given.type)
        chips = partial(self._chips, most=MOST_PATH_DELAY)
        errors: float | tuple[float, ...]
        if isinstance(given.timing_error, list):
            errors = self._for_each_user(given.timing_error, chips, key, users)
        else:
            errors = chips(given.timing_error, key)
        return Receiver(
            DETECTOR.entry(given.type),
            given.combining if "combining" in options else "mrc",
            (given.stages or options["stages"]) if "stages" in options else 1,
            given.pilot_energy if given.csi == "pilot" else 0.0,
            given.antennas,
            errors,
            given.delays == "estimated" and given.csi == "pilot",
        )

    def _instance(self, choice: Choice, name: str, section: Section) -> Any:
        """The named class of a table, made with those keys of its section that it takes."""
        entry = choice.entry(name)
        options = {key: getattr(section, key, None) for key in choice.options(name)}
        try:
            return entry and entry(**{key: x for key, x in options.items() if x is not None})
        except InputError as error:
            self._refuse(f"{choice.key.rpartition('.')[0]}.{error.key}", str(error))
            return None

    def _for_each_user(
        self, values: list[Value], convert: Callable[[Value, str], float], key: str, users: int
    ) -> tuple[float, ...]:
        if len(values) < users:
            message = f"found {len(values)} values for {users} users; give one for each user"
            self._refuse(key, message, "users")
        return (*(convert(each, key) for each in values[:users]), *[0.0] * (users - len(values)))

    def _chips(self, time: Time, key: str, most: int = MOST_DELAY) -> float:
        chips = time.chips(self._rate(key) if time.unit else 0.0)
        if abs(chips) <= most:
            return chips
        given = f"{time.as_data()}, which at link.chip_rate is " if time.unit else ""
        message = f"found {given}{chips:.6g} chips; the limit is {most:,}. Check the unit"
        self._refuse(key, message, _RATE if time.unit else key)
        return 1.0

    def _cycles(self, frequency: Frequency, key: str) -> float:
        rate = self._rate(key) if frequency.unit else 1.0
        cycles = frequency.cycles_per_chip(rate) if rate else 0.0
        if abs(cycles) > MOST_FREQUENCY:
            self._refuse(
                key,
                f"found {cycles:g} cycles per chip; the limit is {MOST_FREQUENCY}. For hertz, "
                "write the unit, as in 100 Hz, and check link.chip_rate",
                _RATE,
            )
        return cycles

    def _rate(self, key: str, found: str = "a value with a unit") -> float:
        if self.settings.link.chip_rate is None:
            message = f"{found} needs link.chip_rate; set that, as in chip_rate: 3.84 MHz"
            self._refuse(key, message, _RATE)
        return self.settings.link.chip_rate or 0.0

    def _refuse(self, key: str, message: str, *depends_on: str) -> None:
        if all(problem.key != key for problem in self.problems):
            self.problems.append(Problem(key, message, depends_on))
