"""What a run says about a legal configuration whose results could be misread."""

from collections.abc import Iterator

import numpy as np

from simulator.config.building.costs import slow_frame_notice
from simulator.config.building.unit_notices import unit_notices
from simulator.config.keys.choices import FADING
from simulator.config.keys.code_settings import CodeSettings
from simulator.config.keys.settings import Settings
from simulator.engines.adaptive import weight_count
from simulator.engines.variability import is_steady
from simulator.engines.variances import FEWEST_AVERAGED_SYMBOLS
from simulator.limits import LONGEST_PULSE_TAIL
from simulator.link.band_phase import band_phase_matters
from simulator.link.blocks import PilotTraining, setting_of
from simulator.link.detector_conditions import conditions_of
from simulator.link.model import Link
from simulator.link.one_stream import left_out
from simulator.link.waveforms.shaped import RootRaisedCosine
from simulator.phy.options import REQUIRED
from simulator.phy.profiles import LINE_OF_SIGHT


def notices(settings: Settings, link: Link, engine: str, entry: CodeSettings) -> Iterator[str]:
    """Where one point differs from what its configuration seems to say, in whole sentences."""
    yield from unit_notices(settings, link.period)
    yield from _about_paths(settings, link)
    yield from _about_signal(link, entry)
    yield from _about_bands(settings, link)
    if _pilot_misses_subcarriers(link):
        yield (
            "The downlink's common pilot is sent on the first measured user's code, and some "
            f"codes of {link.signatures.codes.name} leave out subcarriers that others use. Those "
            "get no pilot, so their users' BER can be far above that of a real modem; to compare "
            "such codes use receiver.csi: perfect."
        )
    if slow := slow_frame_notice(settings, link, engine):
        yield slow
    yield from link.receiver.traits.notices(conditions_of(link))
    if settings.link.amplifier.model != "none" and link.amplifier is None:
        yield (
            f"With link.waveform: {settings.link.waveform} there is no one signal to amplify, so "
            "those points have no amplifier."
        )
    if link.receiver.adapts and link.receiver.training < 2 * weight_count(link):
        yield (
            f"receiver.training is under twice the {weight_count(link):,} weights that the "
            "adaptive receiver learns, so their errors cost about 3 dB or more; "
            f"use {4 * weight_count(link):,} symbols or more, in longer frames."
        )
    if entry.assign == "best" and (
        missed := [*map(setting_of, link.distortions), *left_out(link, neighbours=0)]
    ):
        yield (
            "assign: best chooses the codes for the link without "
            f"{' and '.join(dict.fromkeys(missed))}, so another choice may do better on the link "
            "that is simulated."
        )
    if link.channel.powers_db and link.measured > 1 and np.ptp(link.amplitudes):
        yield (
            "With channel.powers_db, measure: all averages users of different powers, so the "
            "weakest set the BER; set measure to a user's index to see that user alone."
        )
    if link.channel.near_far_db and link.measured > 1:
        yield (
            "With channel.near_far_db, measure: all averages user 0 with users of another power, "
            "so stronger interferers can lower the BER; set measure: first to see user 0 alone."
        )
    if (
        engine != "waveform"
        and link.subcarriers * link.length > 1024
        and link.table
        and link.table.sums_chips
    ):
        yield (
            f"The correlations of {link.signatures.codes.name} are too many to hold, so they are "
            "summed from the chips in every frame. That is exact, but slow."
        )
    if link.receiver.traits.inverts and link.channel.fading.model and link.ebn0_db > 90:
        yield (
            "A linear detector takes signatures that differ by less than -110 dB to be dependent. "
            "Above an Eb/N0 of 90 dB, a rate that fades of that depth cause can come out too low."
        )
    if (
        link.channel.downlink
        and settings.channel.delay.spread.value
        and not link.channel.delays.random
    ):
        yield "In the downlink all users share one delay, so channel.delay.spread has no effect."
    yield from link.fec.notices if link.fec else ()
    if link.fades > 1:
        yield from _about_fades(link)
    elif link.fec and link.symbols != link.symbols_per_frame:
        yield (
            f"With {link.fec.name} coding and {link.modulation}, a frame is {link.symbols} symbols "
            "long, so that it holds whole codewords."
        )


def _pilot_misses_subcarriers(link: Link) -> bool:
    """Whether a common pilot can be silent on a subcarrier whose own gain some user needs."""
    pool = link.signatures
    if not (link.has(PilotTraining) and link.pilots.common) or link.users == 1 or pool.whole_walsh:
        return False
    if link.finger_bands == 1 or link.infers_rotations:
        return False
    used = np.abs(pool.chips).max(axis=2) > 1e-12  # [code, subcarrier]
    senders = used if pool.random else used[[link.wanted]]
    return bool((used.any(axis=0) & ~senders).any())


def _about_fades(link: Link) -> Iterator[str]:
    assert link.fec is not None
    if link.symbols != link.symbols_per_frame:
        yield (
            f"With {link.fec.name} coding, {link.modulation} and {link.fades:,} fades, each draw "
            f"of the channel lasts {link.symbols} symbols, so that a frame holds whole codewords."
        )
    if is_steady(link):
        yield "Every draw of this channel is alike, so link.fec.fades changes no error rate."
    measures_errors = not link.knows_channel or link.receiver.traits.cancels
    if measures_errors and link.symbols < FEWEST_AVERAGED_SYMBOLS:
        yield (
            "This receiver is taken to know the mean power of its errors in each draw. Over so "
            "few symbols that tells the decoder which ones are wrong, and the BER can come out "
            f"too low; set link.symbols_per_frame to {FEWEST_AVERAGED_SYMBOLS} or more."
        )


def _about_signal(link: Link, entry: CodeSettings) -> Iterator[str]:
    pulse = link.waveform
    geometry = link.geometry
    off_chips = not geometry.whole or not link.time_invariant
    if isinstance(pulse, RootRaisedCosine) and pulse.rolloff < 0.025 and off_chips:
        yield (
            f"With link.pulse.rolloff under 0.025, the pulse's tail is cut at {LONGEST_PULSE_TAIL} "
            "chips, so a little of its interference is left out."
        )
    shifted = link.channel.delays.extent or len(link.paths) > 1
    if entry.family == "zcz" and shifted and not link.signatures.layout.extension:
        yield (
            "The zone of a zcz set is periodic, so without cyclic_extension any relative delay "
            "interferes; set cyclic_extension in its entry to the largest one, below zone."
        )


def _about_bands(settings: Settings, link: Link) -> Iterator[str]:
    if "band_phase" not in settings.channel.model_fields_set and band_phase_matters(link):
        yield (
            "The separate bands are taken to stay in phase at any delay, as if each transmitter "
            "undid the turn that a delay gives them, which keeps a zone that the turn would break "
            "and forgoes its diversity in multipath; set channel.band_phase: delay to include "
            "the turn, or none to keep the assumption."
        )
    if settings.channel.band_phase == "delay" and link.subcarriers == 1:
        yield (
            "With one subcarrier or layout: serial there is only one band, so channel.band_phase "
            "has no effect on those curves."
        )
    if link.has(PilotTraining) and link.bands > link.fading_bands and not link.infers_rotations:
        yield (
            "With channel.band_phase: delay, a receiver that is unsure of the delays estimates "
            "the gain of each band by itself, from that band's share of receiver.pilot_energy."
        )


def _about_paths(settings: Settings, link: Link) -> Iterator[str]:
    fading = link.channel.fading
    model = settings.channel.fading.chosen_model
    profile = settings.channel.fading.profile
    options = FADING.options(model)
    if options.get("k_db") is REQUIRED and fading.powers[0] < 0.499:
        yield (
            "channel.fading.k_db acts on the first path alone, which here holds less than half of "
            "the power, so the channel is mostly Rayleigh however large K is; for a line of sight "
            "use profile: tdl-d or tdl-e, or a stronger first path."
        )
    if profile in LINE_OF_SIGHT and fading.model and "k_db" not in options:
        yield (
            f"With channel.fading.model: {model}, {profile} has no line of sight; leave the model "
            "out for the standard's channel."
        )
    # One gain for each subcarrier resolves paths as finely as the whole band does.
    by_subcarrier = link.waveform.equalises_subcarriers
    resolved = link.chip_samples if by_subcarrier else 1
    if fading.model is None and ((np.diff(link.paths) * resolved).round(9) < 1).any():
        yield (
            f"Static paths less than a {'sample' if link.grid and by_subcarrier else 'chip'} apart "
            "add in phase, so more energy can arrive than link.ebn0_db says, and the BER can fall "
            "below that of AWGN; set channel.fading.model for paths with random phases."
        )
    unprefixed = link.waveform.one_signal and not by_subcarrier
    if unprefixed and link.subcarriers > 1 and len(link.paths) > 1 and fading.whole:
        yield (
            "Under ofdm, paths that lie whole chips apart give every subcarrier the same gain, so "
            "the channel is not selective across subcarriers; for that, use fractional "
            "channel.fading.paths.delays or a TDL profile. A chip is a whole OFDM symbol, and not "
            "a sample."
        )
