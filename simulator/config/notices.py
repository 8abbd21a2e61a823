"""What a run says about a legal configuration whose results could be misread."""

from collections.abc import Iterator

import numpy as np

from simulator.config.choices import FADING
from simulator.config.settings import Settings
from simulator.config.units import unit_notices
from simulator.link.channel.profiles import LINE_OF_SIGHT
from simulator.link.model import Link
from simulator.link.options import REQUIRED
from simulator.link.receiver.linear import decorrelator, lmmse


def notices(settings: Settings, link: Link, engine: str) -> Iterator[str]:
    """Where one point differs from what its configuration seems to say, in whole sentences."""
    yield from unit_notices(settings, link.period)
    yield from _about_paths(settings, link)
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
    if (
        link.receiver.detector in (decorrelator, lmmse)
        and link.channel.fading.model
        and link.ebn0_db > 90
    ):
        yield (
            "A linear detector takes signatures that differ by less than -110 dB to be dependent. "
            "Above an Eb/N0 of 90 dB, a rate that fades of that depth cause can come out too low."
        )
    if link.channel.downlink and settings.channel.delay.spread.value:
        yield "In the downlink all users share one delay, so channel.delay.spread has no effect."
    if link.fec and link.symbols != link.symbols_per_frame:
        yield (
            f"With {link.fec.name} coding and {link.modulation}, a frame is {link.symbols} symbols "
            "long, so that it holds whole codewords."
        )


def _about_paths(settings: Settings, link: Link) -> Iterator[str]:
    fading, model = link.channel.fading, settings.channel.fading.chosen_model
    profile, options = settings.channel.fading.profile, FADING.options(model)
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
    if fading.model is None and (np.diff(link.paths).round(9) < 1).any():
        yield (
            "Still paths less than a chip apart add in phase, so more energy can arrive than "
            "link.ebn0_db says, and the BER can fall below that of AWGN; set channel.fading.model "
            "for paths with random phases."
        )
    if link.waveform.one_signal and link.subcarriers > 1 and len(link.paths) > 1 and fading.whole:
        yield (
            "Under ofdm, paths that lie whole chips apart give every subcarrier the same gain, so "
            "the channel is not selective across subcarriers; for that, use fractional "
            "channel.fading.paths.delays or a TDL profile."
        )
