"""From typed settings to a ``Channel`` and its impairments."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from simulator.arrays import Real
from simulator.config.building.conversion import RATE, Converter
from simulator.config.building.unit_notices import seconds_hint
from simulator.config.keys.choices import FADING
from simulator.config.keys.files import Files
from simulator.config.keys.quantities import SAMPLES, Frequency, Quantity, Time
from simulator.errors import InputError
from simulator.limits import MOST_PATH_DELAY, MOST_PATHS
from simulator.link.channel.parameters import Channel, Delays
from simulator.phy.block import Impairment
from simulator.phy.fading import Fading
from simulator.phy.impairments import IMPAIRMENTS
from simulator.phy.options import REQUIRED
from simulator.phy.profiles import (
    ABSOLUTE,
    LINE_OF_SIGHT,
    profile_paths,
    sight_factor,
    tidy_paths,
)


class ChannelBuilder(Converter):
    """Builds the channel that one curve has at one point of a sweep."""

    def channel(self, users: int, files: Files, clocked: bool = False) -> Channel:
        """The channel for so many users.

        Args:
            files: Reads a file of paths.
            clocked: That of the waveform.
        """
        given = self.settings.channel
        key = "channel.frequency_offset"
        downlink = given.direction == "downlink"
        delays = self._delays(users)
        offset: float | tuple[float, ...]
        if isinstance(given.frequency_offset, list):
            offset = self.for_each_user(given.frequency_offset, self.cycles, key, users)
        else:
            offset = abs(self.cycles(given.frequency_offset, key))
        if downlink:
            for name, values in (("channel.delay", delays.fixed), (key, offset)):
                if isinstance(values, tuple) and len(set(values)) > 1:
                    self.refuse(
                        name,
                        "differs between users, but under channel.direction: downlink they share "
                        "one; make them equal, or use uplink",
                        "users",
                    )
        # A delay that all users share matters only to a receiver that must find it or has a clock.
        found = self.settings.receiver.delays == "estimated"
        if (downlink or users == 1) and not (found or clocked):
            delays = Delays()
        powers: tuple[float, ...] = ()
        if given.powers_db:
            powers = self.for_each_user(given.powers_db, lambda x, _: x, "channel.powers_db", users)
        channel = Channel(
            delays,
            self._fading(files),
            random_phase=given.phase == "random",
            near_far_db=given.near_far_db,
            downlink=downlink,
            frequency_offset=offset,
            powers_db=powers,
        )
        # Rectangular chips at whole delays are one link, with one seed, under either band_phase.
        shaped = self.settings.link.pulse.shape == "rrc"
        can_turn = shaped or delays.fractional or channel.rotates_bands(1)
        return replace(channel, band_phase=given.band_phase == "delay" and can_turn)

    def impairments(self) -> tuple[Impairment, ...]:
        """The impairments whose keys are set: the transmitters' first, each in the table's order.

        A list makes one block of each item, and a time or a frequency of 0 makes none.
        """
        given = self.settings.channel.model_extra or {}
        blocks = []
        for name in filter(given.__contains__, IMPAIRMENTS):
            key = f"channel.{name}"
            make_block: Callable[[Any], Impairment] = IMPAIRMENTS[name]
            for value in given[name] if isinstance(given[name], list) else [given[name]]:
                if isinstance(value, Quantity) and not value.value:
                    continue
                try:
                    blocks.append(make_block(self._in_chips(value, key)))
                except InputError as error:
                    self.refuse(key, str(error))
        return tuple(sorted(blocks, key=lambda block: block.stage != "transmitter"))

    def _in_chips(self, value: Any, key: str) -> Any:
        if isinstance(value, Frequency):
            return self.cycles(value, key)
        return self.chips(value, key) if isinstance(value, Time) else value

    def _delays(self, users: int) -> Delays:
        given = self.settings.channel.delay
        if given.model == "fixed":
            key = "channel.delay.chips"
            return Delays(self.for_each_user(given.chips or [], self.chips, key, users))
        spread = self.chips(given.spread, "channel.delay.spread")
        if given.model == "offset":
            return Delays((0.0, *[spread] * (users - 1)))
        if given.spread.unit == SAMPLES and spread and not given.fractional:
            if not given.spread.value.is_integer():
                self.refuse(
                    "channel.delay.spread",
                    f"found {given.spread.as_data()}, but delays are drawn as whole samples; use "
                    "a whole number, or set channel.delay.fractional: true",
                )
            return Delays(spread=spread, fractional=True, step=1 / self.settings.link.chip_samples)
        if self.chip_duration != 1 and spread and not given.fractional:
            return Delays(spread=spread, fractional=True, step=1 / self.chip_duration)
        if not (given.fractional or spread.is_integer()):
            rate = self.settings.link.chips_per_second
            hint = seconds_hint(given.spread, rate)
            whole = "whole chips or samples" if self.settings.link.fft_size else "a whole number"
            self.refuse(
                "channel.delay.spread",
                f"found {spread:g} chips, but delays are drawn as whole chips; "
                + (hint or f"use {whole}, or set channel.delay.fractional: true"),
                *([RATE] if hint and not rate else []),
            )
        return Delays(spread=spread, fractional=given.fractional)

    def _fading(self, files: Files) -> Fading:
        given = self.settings.channel.fading
        model = FADING.entry(given.chosen_model)
        options = FADING.options(given.chosen_model)
        k_db = LINE_OF_SIGHT.get(given.profile or "") if given.k_db is None else given.k_db
        for name in (name for name, default in options.items() if default is REQUIRED):
            if (k_db if name == "k_db" else getattr(given, name)) is None:
                message = f"missing; {FADING.key}: {given.chosen_model} needs it"
                self.refuse(f"channel.fading.{name}", message)
        doppler = self.cycles(given.doppler, "channel.fading.doppler")
        if doppler < 0:
            found = given.doppler.as_data()
            self.refuse("channel.fading.doppler", f"found {found}; use 0 or more")
        times, levels = self._paths(files)
        delays, powers = tidy_paths(
            np.array(times), np.array(levels), self.settings.link.chip_samples
        )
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

    def _paths(self, files: Files) -> tuple[Real | list[float], Real | list[float]]:
        """The paths' delays in chips and their powers: one path, unless others are well given."""
        given = self.settings.channel.fading
        if given.paths and given.paths.file:
            key = "channel.fading.paths.file"
            try:
                listed = files.read(given.paths, "file")
            except InputError as error:
                self.refuse(key, str(error))
            else:
                delays = [self.chips(x, key, MOST_PATH_DELAY) for x in listed.delays]
                return delays, 10 ** (np.array(listed.powers_db) / 10)
        elif given.paths and given.paths.delays:
            key = "channel.fading.paths"
            delays = [self.chips(x, f"{key}.delays", MOST_PATH_DELAY) for x in given.paths.delays]
            levels = given.paths.powers_db or [0.0] * len(delays)
            if len(levels) != len(delays):
                self.refuse(
                    f"{key}.powers_db",
                    f"found {len(levels)} for the {len(delays)} of {key}.delays; give one each",
                )
            elif len(set(delays)) < len(delays) or len(delays) > MOST_PATHS:
                if not self.problems:
                    self.refuse(
                        f"{key}.delays", f"list up to {MOST_PATHS} paths, each at its own delay"
                    )
            else:
                return delays, 10 ** (np.array(levels) / 10)
        elif given.profile in ABSOLUTE:
            rate = self.rate("channel.fading.profile", given.profile)
            paths = profile_paths(given.profile, rate / self.chip_duration)
            if paths[0].max() <= MOST_PATH_DELAY:
                return paths
            self.refuse(
                self.rate_key,
                f"so high that channel.fading.profile passes {MOST_PATH_DELAY:,} chips",
                "channel.fading.profile",
            )
        elif given.profile and given.rms_spread is None:
            self.refuse(
                "channel.fading.rms_spread",
                f"missing; channel.fading.profile: {given.profile} needs it",
            )
        elif given.profile and given.rms_spread:
            # The exponential profile's paths lie on the samples of a grid, and otherwise on the
            # settings' chips, whatever the curve's are.
            steps = self.settings.link.chip_samples
            most = (MOST_PATHS - 1) // 7
            if given.profile != "exponential":
                steps = 1
                latest = profile_paths(given.profile, 1)[0].max()
                most = int(MOST_PATH_DELAY / max(latest, 10))
            unscaled = replace(self, chip_duration=1.0)
            rms = unscaled.chips(given.rms_spread, "channel.fading.rms_spread", most)
            if rms * steps <= most:
                times, powers = profile_paths(given.profile, rms * steps)
                return times / steps / self.chip_duration, powers
            self.refuse(
                "channel.fading.rms_spread",
                f"found {rms * steps:.6g} samples; the limit is {most:,}, as the profile has a "
                "path on each. Check the unit: a bare number is in chips, not in samples",
            )
        return [0.0], [1.0]
