"""From typed settings to a ``Link``: units become chips, and names become functions."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from simulator.config.building.channel import ChannelBuilder
from simulator.config.building.code_cache import CodeCache
from simulator.config.building.conversion import Converter
from simulator.config.building.grid import grid_of, rows_problem
from simulator.config.building.unit_notices import seconds_hint
from simulator.config.keys.choices import AMPLIFIER, CODEC, DETECTOR, WAVEFORM, Choice
from simulator.config.keys.files import Files, file_type_of
from simulator.config.keys.section import Section
from simulator.errors import InputError
from simulator.limits import MOST_PATH_DELAY, MOST_PERIOD
from simulator.link.model import Link
from simulator.link.receiver.parameters import Receiver
from simulator.link.transmitter.signatures import Signatures
from simulator.link.waveforms.base import Waveform
from simulator.link.waveforms.prefixed import PrefixedOfdm
from simulator.link.waveforms.rectangular import Ideal, Ofdm
from simulator.link.waveforms.shaped import RootRaisedCosine
from simulator.phy.amplifier import Rapp
from simulator.phy.options import REQUIRED


class LinkBuilder(Converter):
    """Builds the link that one curve has at one point of a sweep."""

    def period(self, signatures: Signatures) -> int:
        """The chips from one symbol to the next."""
        given = self.settings.link
        period = float(signatures.shape[1])
        if given.symbol_period is not None:
            period = self.chips(given.symbol_period, "link.symbol_period", MOST_PERIOD)
            if period < 1 or not period.is_integer():
                advice = seconds_hint(given.symbol_period, given.chips_per_second)
                self.refuse(
                    "link.symbol_period",
                    f"found {period:g} chips; {advice or 'use whole chips, 1 or more'}",
                )
        return max(int(period), 1)

    def link(self, signatures: Signatures, users: int, codes: CodeCache, period: int = 0) -> Link:
        """The link for so many users of these signatures.

        Args:
            codes: Holds the files that the configuration names.
            period: In the curve's own chips, in place of that of the settings.
        """
        given = self.settings.link
        period = period or self.period(signatures)
        wanted = self.settings.measure if isinstance(self.settings.measure, int) else 0
        if wanted >= users:
            self.refuse("measure", f"found {wanted}, but the users are 0 to {users - 1}", "users")
        too_few = rows_problem(given, signatures.shape[0])
        if too_few:
            self.problems.append(too_few)
        waveform = self._waveform()
        clocked = waveform is not None and waveform.clocked
        channels = ChannelBuilder(self.settings, self.problems, self.chip_duration)
        link = Link(
            signatures,
            users,
            measured=users if self.settings.measure == "all" else 1,
            period=period,
            modulation=given.modulation,
            ebn0_db=given.ebn0_db,
            waveform=waveform,
            oversampling=given.oversampling,
            symbols_per_frame=given.symbols_per_frame,
            channel=channels.channel(users, codes.files, clocked),
            receiver=self._receiver(users),
            fec=self._instance(CODEC, given.fec.type, given.fec, codes.files),
            wanted=wanted % users,
            amplifier=self._amplifier(),
            impairments=channels.impairments(),
            grid=None if too_few else grid_of(given),
        )
        link = self._with_fades(link)
        if given.esn0_db is None:
            return link
        return replace(link, ebn0_db=given.esn0_db + 10 * math.log10(link.bit_energy))

    def _with_fades(self, link: Link) -> Link:
        """The link with its codewords dealt over the draws that ``link.fec.fades`` asks for."""
        if link.fec is None:
            return link
        given = self.settings.link.fec.fades
        fades = given if isinstance(given, int) else link.block_symbols
        if fades > link.block_symbols:
            self.refuse(
                "link.fec.fades",
                f"found {fades:,}, but a codeword has only {link.block_symbols:,} symbols of "
                f"{link.modulation}; use that many or fewer, or all",
            )
            return link
        return replace(link, draws_per_frame=fades, fades=fades)

    def _waveform(self) -> Waveform:
        given = self.settings.link
        downlink = self.settings.channel.direction == "downlink"
        waveform: Waveform = self._instance(WAVEFORM, given.waveform, given)
        if isinstance(waveform, Ofdm) and given.prefix_share:
            return PrefixedOfdm(
                given.prefix_share, "own" if downlink else self.settings.receiver.window
            )
        if isinstance(waveform, Ideal) and given.pulse.shape == "rrc":
            return RootRaisedCosine(0.22 if given.pulse.rolloff is None else given.pulse.rolloff)
        return waveform

    def _amplifier(self) -> Rapp | None:
        given = self.settings.link
        amplifier: Rapp | None = None
        if WAVEFORM.entry(given.waveform).one_signal:
            amplifier = self._instance(AMPLIFIER, given.amplifier.model, given.amplifier)
        return amplifier

    def _receiver(self, users: int) -> Receiver:
        given = self.settings.receiver
        key = "receiver.timing_error"
        options = DETECTOR.options(given.type)
        chips = partial(self.chips, most=MOST_PATH_DELAY)
        errors: float | tuple[float, ...]
        if isinstance(given.timing_error, list):
            errors = self.for_each_user(given.timing_error, chips, key, users)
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
            (given.training or options["training"]) if "training" in options else 0,
            given.estimator if given.csi == "pilot" else "ls",
        )

    def _instance(
        self, choice: Choice, name: object, section: Section, files: Files | None = None
    ) -> Any:
        """The named class of a table, made with those keys of its section that it takes.

        Args:
            files: Reads those of the keys that name a file.
        """
        entry = choice.entry(name)
        given = {key: x for key, x in section if key in choice.options(name) and x is not None}
        prefix = choice.key.rpartition(".")[0]
        for key, default in choice.options(name).items():
            if default is REQUIRED and key in type(section).model_fields and key not in given:
                self.refuse(f"{prefix}.{key}", f"missing; {choice.key}: {name} needs it")
                return None
        try:
            for key in given:
                if files and file_type_of(type(section).model_fields[key]):
                    given[key] = files.read(section, key)
            return entry and entry(**given)
        except InputError as error:
            self.refuse(f"{prefix}.{error.key}", str(error))
            return None
