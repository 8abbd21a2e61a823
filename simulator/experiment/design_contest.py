"""Search for a set on some links, and let it compete with every built-in set of its size."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from simulator.arrays import Complex
from simulator.codes.codeset import CodeSet
from simulator.codes.design.descent import FLOOR, Cost
from simulator.codes.design.tailored import CLEAR_GAIN, Specification
from simulator.codes.families import build_family
from simulator.engines.batches import Job
from simulator.engines.registry import ENGINES, automatic_engine
from simulator.engines.tally import Tally
from simulator.errors import InputError
from simulator.experiment.assignment import best_codes
from simulator.experiment.statistics import bit_error_rate
from simulator.link.blocks import Amplification, Doppler, FrequencyOffset, other_than, setting_of
from simulator.link.interference.ber import EstimatedBer, mean_over_points, weak_user_turns
from simulator.link.interference.mean import MeanInterference, static_link
from simulator.link.interference.peaks import SignalPeaks
from simulator.link.model import Link
from simulator.link.one_stream import MOST_NEIGHBOURS, left_out
from simulator.progress_bar import Watch
from simulator.tables import counted
from simulator.text import listing

_FRAMES = 2**12  # Of a measurement of the BER: frames times measured users, over all points.
_FEWEST_FRAMES = 16  # On any one turn of any one point.
# A rival is measured if it could come this near the best set, were its interference so much weaker.
_NEAR = 1.1
_HOPEFUL_MARGIN = 0.5
_WALSH_EBN0_DB = 10.0  # Where the goal knows no noise, Walsh rows are chosen for this much.


def design(
    specification: Specification, links: Sequence[Link], watch: Watch = lambda share, stage: None
) -> tuple[CodeSet, CodeSet]:
    """The set for some links, and the constructed set of its size that does best on them."""
    with threadpool_limits(1):  # The sums, and so the set, must not depend on the threads.
        peaks = SignalPeaks(links)
        if specification.papr is not None:
            peaks.check_cap()
        cost, search_cost = _costs(specification, links, watch)
        baselines = list(_baselines(specification))
        rivals = list(_rivals(specification))
        allowed = [x for x in baselines + rivals if not specification.broken_by(x.chips, peaks)]
        if all(cost(x.chips)[0] > FLOOR for x in allowed):
            watch(0.0, "choosing the best Walsh rows")
            walsh = list(_best_walsh(specification, links))
            rivals += walsh
            allowed += [x for x in walsh if not specification.broken_by(x.chips, peaks)]
        label = "cost" if specification.goal == "ber" else "interference"
        reached = specification.search(
            search_cost,
            peaks,
            [x.chips for x in baselines],
            [x.chips for x in rivals],
            lambda share, value: watch(share, f"{label} {value:.2e}"),
        )
        found = [specification.named(chips) for chips in reached]
        if not found + allowed:
            raise _no_set_under_cap(specification)
        watch(0.999, "comparing with the rivals")
        scores = _scores(specification, links, cost, found, allowed, baselines + rivals)

    designed = min(found, key=scores.__getitem__, default=None)
    kept = min(allowed, key=scores.__getitem__, default=None)
    notices = []
    if designed is None or (kept is not None and scores[kept] <= scores[designed]):
        assert kept is not None
        designed = kept
        notices.append(
            f"for {counted(specification.shape[0], 'user')} the search found nothing better than "
            f"{kept.name}, so the set is that one."
        )
    notices += _assumptions(specification, links)
    best = min(baselines + rivals, key=scores.__getitem__)
    if scores[best] < CLEAR_GAIN * scores[designed]:
        merit = "a lower BER" if specification.goal == "ber" else "less interference"
        broken = listing(specification.broken_by(best.chips, peaks))
        notices.append(f"{best.name} has {merit} on this link, but does not keep to {broken}.")
    return replace(specification.named(designed.chips), notices=tuple(notices)), best


def measured_ber(chips: Complex, links: Sequence[Link], seed: int) -> float:
    """The BER of a set, with each user in turn as the weak one, as the engines measure it.

    The links are uncoded and static, with a linear amplifier and the matched receiver. Sets that
    are measured with one seed meet the same draws.

    Args:
        chips: ``[code, subcarrier, chip]``, in place of the links' own.
    """
    points = Counter(links)
    codes = CodeSet.from_chips(chips)
    rates = []
    for link in points:
        turns = weak_user_turns(replace(link, signatures=replace(link.signatures, codes=codes)))
        frames = max(_FRAMES // (len(points) * len(turns) * link.measured), _FEWEST_FRAMES)
        rates.append(np.mean([_turn_ber(turn, seed, frames) for turn in turns]))
    return mean_over_points(np.array(rates), np.array(list(points.values()), np.float64))


def _turn_ber(turn: Link, seed: int, frames: int) -> float:
    link = _held_still(turn)
    engine = "analytic" if ENGINES["analytic"].supports(link) else automatic_engine(link)
    job = Job(link, engine, seed * link.users + link.wanted)
    size = min(job.largest_batch, 1 << (frames.bit_length() - 1))
    [tally] = job.run([(0, size)])
    if not tally.exact:
        rest = job.run([(start, size) for start in range(size, frames, size)])
        tally = sum([tally, *rest], Tally())
    return bit_error_rate(link, tally)


def _held_still(link: Link) -> Link:
    """The `static_link` with the link's own noise, modulation and frames."""
    return replace(link, channel=static_link(link).channel, amplifier=None, impairments=())


def _costs(specification: Specification, links: Sequence[Link], watch: Watch) -> tuple[Cost, Cost]:
    """The cost of any set, and the same for the search, which need not scale unit chips."""
    rng = np.random.default_rng(specification.seed)

    def drawing(share: float) -> None:
        watch(share, "drawing the channel")

    if specification.goal == "ber":
        ber = EstimatedBer(links, rng, drawing)
        return ber, ber
    mean = MeanInterference(links, rng, drawing)
    return mean.at_unit_energy, mean.at_unit_energy if specification.amplitudes == "free" else mean


def _scores(
    specification: Specification,
    links: Sequence[Link],
    cost: Cost,
    found: list[CodeSet],
    allowed: list[CodeSet],
    rivals: list[CodeSet],
) -> dict[CodeSet, float]:
    """What decides between sets: the interference, or the BER that the analytic engine measures.

    The estimate of the BER stands for a set that has no chance, and wherever that engine cannot
    run. Scores are rounded, since rounding errors must not decide between equal sets.

    Args:
        found: The results of the search.
        allowed: Those of the rivals that meet the constraints.
    """
    scores = {x: cost(x.chips)[0] + 1e-12 for x in found + rivals}
    turns = (_held_still(weak_user_turns(link)[0]) for link in links)
    if isinstance(cost, EstimatedBer) and all(map(ENGINES["analytic"].supports, turns)):
        least = math.inf
        ranked = sorted(scores, key=scores.__getitem__)
        for codes in sorted(ranked, key=lambda x: x not in found + allowed):
            if cost(codes.chips, _HOPEFUL_MARGIN)[0] <= _NEAR * least:
                scores[codes] = measured_ber(codes.chips, links, specification.seed)
                least = min(least, scores[codes])
    return {x: float(f"{score:.6e}") for x, score in scores.items()}


def _baselines(specification: Specification) -> Iterator[CodeSet]:
    """Table I, a ZCCS, the first Walsh rows and random chips: where the search starts."""
    _, subcarriers, length = specification.shape
    size = {"subcarriers": subcarriers, "length": length}
    capped = specification.pmepr is not None or specification.papr is not None
    for low_pmepr in (False, True) if capped else (False,):
        for family, options in [("paper", {}), ("zccs", size), ("walsh", size)]:
            yield from _first_codes(specification, family, options | {"low_pmepr": low_pmepr})
    yield replace(specification.placeholder(), name="Random")


def _rivals(specification: Specification) -> Iterator[CodeSet]:
    """The other families that have this size."""
    _, subcarriers, length = specification.shape
    size: dict[str, Any] = {"subcarriers": subcarriers, "length": length}
    entries = [("ccc", size), ("gold", size), ("tdma", size)]
    for family in ("ofdma", "ifdma"):
        entries += [(family, size), (family, size | {"taper": "sine"})]
    if specification.pmepr is not None or specification.papr is not None:
        entries.append(("ccc", size | {"low_pmepr": True}))
    for family, options in entries:
        yield from _first_codes(specification, family, options)


def _first_codes(
    specification: Specification, family: str, options: dict[str, Any]
) -> Iterator[CodeSet]:
    """The first codes of a family, if it has enough of this size."""
    count = specification.shape[0]
    with suppress(InputError):
        codes = build_family(family, count, **options)
        if codes.shape[0] >= count and codes.shape[1:] == specification.shape[1:]:
            yield CodeSet.from_chips(codes.take(range(count)), codes.name)


def _best_walsh(specification: Specification, links: Sequence[Link]) -> Iterator[CodeSet]:
    """The rows that ``assign: best`` takes at the last point with all users, if there are any."""
    count, subcarriers, length = specification.shape
    link = [x for x in links if x.users == count][-1]
    if specification.goal != "ber":
        link = replace(static_link(link), ebn0_db=_WALSH_EBN0_DB)
    with suppress(InputError):
        walsh = build_family("walsh", count, subcarriers=subcarriers, length=length)
        if walsh.shape[0] >= count:
            rows = best_codes(replace(link, signatures=replace(link.signatures, codes=walsh)))
            yield CodeSet.from_chips(walsh.take(rows), "Walsh, best rows")


def _no_set_under_cap(specification: Specification) -> InputError:
    """The error for a search that ends with nothing, which only a cap on the PAPR can cause."""
    advice = ""
    if specification.amplitudes == "unit":
        advice = (
            ", or leave out q and free the amplitudes"
            if specification.q
            else ", or free the amplitudes"
        )
    return InputError(
        f"no set was found with a PAPR of {specification.papr:g} dB or less on this link; use a "
        f"higher papr{advice}",
        "papr",
    )


def _assumptions(specification: Specification, links: Sequence[Link]) -> Iterator[str]:
    """Notices on what the links have that the design leaves out."""
    if any(link.has(Doppler, FrequencyOffset) for link in links):
        yield "the design takes the gains to be constant, without Doppler or a frequency offset."
    if any(link.amplifier for link in links):
        peak = "the PAPR" if specification.amplitudes == "free" else "the PMEPR"
        yield f"the design takes the amplifier to be linear; a cap on {peak} keeps it nearer so."
    distortions = (block for link in links for block in link.distortions)
    others = other_than(distortions, {Doppler, FrequencyOffset, Amplification})
    of_grids = (text for link in links for text in left_out(link, MOST_NEIGHBOURS))
    for setting in dict.fromkeys([*map(setting_of, others), *of_grids]):
        yield f"the design leaves out {setting}, so another set may do better with it."
    if specification.goal != "ber":
        if all(link.measured < link.users for link in links):
            yield "only one user is measured, so the design protects that one at the others' cost."
    elif any(link.receiver.combining != "mrc" for link in links):
        yield "the search credits each code with the diversity of maximal-ratio combining."
