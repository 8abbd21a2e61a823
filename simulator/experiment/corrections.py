"""The corrections to the numerics, each with the stored counts that it makes void.

A change that alters a stored result adds one entry with the next revision number. A predicate
describes the links that the *earlier* numerics got wrong, so it never changes afterwards.
"""

from collections.abc import Callable
from dataclasses import dataclass

from simulator.engines.tally import Tally
from simulator.experiment.usercode import is_built_in
from simulator.link.model import Link
from simulator.link.waveforms.shaped import RootRaisedCosine
from simulator.phy.detectors.cancellation import parallel, successive
from simulator.phy.detectors.linear import decorrelator, lmmse


@dataclass(frozen=True)
class Correction:
    """One correction.

    Attributes:
        revision: The first revision of the numerics that has it. Format 1 holds revision 0.
        reason: What was corrected, to follow "this release corrects".
        affects: From a link, an engine's name and a stored tally to whether the tally is void.
    """

    revision: int
    reason: str
    affects: Callable[[Link, str, Tally], bool]


def _separates_users(link: Link) -> bool:
    return link.receiver.multiuser and link.can_interfere


def _same_in_every_frame(link: Link) -> bool:
    channel = link.channel
    drawn = channel.delays.random or channel.random_phase
    drawn &= link.users > 1 and not channel.downlink
    moving = channel.fading.model or channel.varying or link.receiver.pilot_energy
    return not (drawn or moving or link.signatures.random)


def _misjudged_its_errors(link: Link) -> bool:
    cancels = link.receiver.detector in (successive, parallel)
    return cancels or link.receiver.adapts or not link.knows_channel


def _has_zero_chips(link: Link) -> bool:
    """Whether some code is silent on every subcarrier in a chip that is no gap of its layout."""
    pool = link.signatures
    if pool.whole_walsh:
        return False
    silent = abs(pool.chips).max(axis=1) <= 1e-12
    return bool(silent[:, pool.active_chips(link.length)].any())


def _shared_one_users_timing(link: Link) -> bool:
    """Whether a downlink's estimate, made at the first user's timing, served users at another."""
    receiver = link.receiver
    errors = receiver.timing_error
    apart = len(set(errors)) > 1 if isinstance(errors, tuple) else errors > 0
    served = link.users if receiver.multiuser else link.measured
    return bool(link.channel.downlink and receiver.pilot_energy and apart and served > 1)


CORRECTIONS = [
    Correction(
        1,
        "linear detectors on dependent or nearly dependent signatures",
        lambda link, engine, tally: (
            link.receiver.detector in (decorrelator, lmmse)
            and bool(tally.dependent or tally.unsettled)
        ),
    ),
    Correction(
        1,
        "the analytic rate of a multiuser detector",
        lambda link, engine, tally: engine == "analytic" and _separates_users(link),
    ),
    Correction(
        1,
        "the interval and stopping rule of a multiuser detector on a steady link",
        lambda link, engine, tally: _same_in_every_frame(link) and _separates_users(link),
    ),
    Correction(
        1,
        "the analytic rate in fading",
        lambda link, engine, tally: engine == "analytic" and is_built_in(link.channel.fading.model),
    ),
    Correction(
        1,
        "sinr_db and the LLRs under training, Doppler or a frequency offset",
        lambda link, engine, tally: bool(link.receiver.pilot_energy or link.channel.varying),
    ),
    Correction(
        1,
        "the design of polar codes with blocks above 128 bits",
        lambda link, engine, tally: bool(
            link.fec and link.fec.name == "polar" and link.fec.block > 128
        ),
    ),
    Correction(
        1,
        "the sampled ofdm signal with arrivals that are not whole chips apart",
        lambda link, engine, tally: (
            engine == "waveform" and link.waveform.one_signal and not link.geometry.whole
        ),
    ),
    Correction(
        2,
        "the LLRs of sic, pic, adaptive and any receiver that does not know the channel exactly",
        lambda link, engine, tally: link.fec is not None and _misjudged_its_errors(link),
    ),
    Correction(
        2,
        "the LLRs of the decorrelator on dependent or nearly dependent signatures",
        lambda link, engine, tally: (
            link.fec is not None
            and link.receiver.detector is decorrelator
            and bool(tally.dependent or tally.unsettled)
        ),
    ),
    Correction(
        2,
        "an amplifier's drive for codes with chips of zero",
        lambda link, engine, tally: link.amplifier is not None and _has_zero_chips(link),
    ),
    Correction(
        2,
        "the instant at which the receiver knows a time-varying gain under shaped pulses",
        lambda link, engine, tally: (
            isinstance(link.waveform, RootRaisedCosine) and link.tracks_gains
        ),
    ),
    Correction(
        2,
        "the downlink's training where the users' timing errors differ",
        lambda link, engine, tally: _shared_one_users_timing(link),
    ),
]


def revision() -> int:
    """The revision of this release's numerics."""
    return max(correction.revision for correction in CORRECTIONS)


def corrected_since(made_by: int, link: Link, engine: str, tally: Tally) -> list[str]:
    """The reasons why a tally from revision ``made_by`` is void; none if it still holds."""
    return [
        x.reason for x in CORRECTIONS if x.revision > made_by and x.affects(link, engine, tally)
    ]
