"""Design a set for an experiment's links, and measure on them what it gains and gives up."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simulator.codes.codeset import CodeSet
from simulator.codes.design.tailored import DEFAULT_STEPS, Amplitudes, Goal, Specification, tailored
from simulator.config.building.code_cache import CodeCache
from simulator.config.problems import Problem
from simulator.config.reading.overrides import apply_overrides
from simulator.config.reading.source import Config, read_source
from simulator.engines.batches import Job
from simulator.engines.registry import automatic_engine
from simulator.engines.tally import Tally
from simulator.errors import InputError
from simulator.experiment.design_contest import design
from simulator.experiment.fingerprint import point_seed
from simulator.experiment.summary import interference_ratios
from simulator.experiment.tailoring import links_of
from simulator.link.interference.mean import matched_link
from simulator.link.model import Link
from simulator.progress_bar import Watch, watch_stages

_FRAMES = 2**14  # The frames of a measurement, over all links.
_FEWEST_FRAMES = 2**9  # On any one link.
_MOST_BATCHES = 32  # On any one link, which bounds the time where frames are slow.


@dataclass(frozen=True)
class Design:
    """A set, the best constructed set of its size, and the links that it was designed for."""

    codes: CodeSet
    baseline: CodeSet
    links: list[Link]


def design_codes(
    config: Config,
    overrides: Mapping[str, Any] | None = None,
    *,
    users: int,
    subcarriers: int,
    length: int,
    q: int | None = None,
    pmepr: float | None = None,
    seed: int = 0,
    steps: int = DEFAULT_STEPS,
    amplitudes: Amplitudes = "unit",
    papr: float | None = None,
    goal: Goal = "interference",
    progress: bool | None = None,
) -> CodeSet:
    """Find the set with the least interference or BER over all points of an experiment.

    The receiver is taken to be matched and told the gains. The experiment's own codes are ignored.

    The mean interference is a quadratic form in the correlations between the codes' rows, built
    once from draws of the channel. L-BFGS descends its logarithm, from a random start and from the
    best built-in rival. For an alphabet, annealing then draws the phases into it. The rivals are
    ``paper``, ``zccs``, ``ccc``, ``gold``, ``random``, ``tdma``, the first and the best rows of
    ``walsh``, and ``ofdma`` and ``ifdma`` with and without a taper. One pair of users may have
    4,096 sums (shifts times independent pairs of rows), and all pairs together 2^21. Under
    multipath fading, a frame's noise gain is taken to be that of a code with no sidelobes.

    The goal ``ber`` is the mean over the users' turns, and the geometric mean over the points. Its
    estimate treats interference as Gaussian noise of three times its mean power, and has the
    diversity of maximal-ratio combining. It takes a fading model of your own as Nakagami fading
    of the same depth, and is too hopeful for Nakagami paths whose echoes correlate. The estimate
    only guides the search: except for 8-PSK, the ``analytic`` engine makes the final choice.

    Args:
        config, overrides, progress: As for `run`.
        users: K. It takes the place of the experiment's. A sweep over users must have a point with
            K, and its points with more are left out.
        subcarriers, length: M and L.
        q: The alphabet; by default any phase is allowed.
        pmepr: The largest column PMEPR, as a ratio.
        seed: Seeds the search. The same seed gives the same set on one kind of machine.
        steps: The length of the search.
        amplitudes: ``unit`` for chips of magnitude 1, or ``free`` for any magnitudes, which rules
            out ``q`` and ``pmepr``.
        papr: The largest peak-to-mean power of each code's whole signal, in dB.
        goal: ``interference`` for the mean ``mai`` + ``isi``, or ``ber`` for an estimate of the
            BER, with each user in turn as the weak one.

    Returns:
        The set, ``[code, subcarrier, chip]``. It is never worse than a built-in rival that meets
        the constraints, and its ``notices`` name a better one that does not.

    Raises:
        InputError: If the input cannot be used, or no set is found that meets the cap.

    >>> link = {"link.waveform": "ofdm", "channel.delay": {"spread": 1, "fractional": True}}
    >>> design_codes(link, users=2, subcarriers=2, length=8, q=4, steps=20).shape
    (2, 2, 8)
    """
    specification = tailored(
        users=users,
        subcarriers=subcarriers,
        length=length,
        q=q,
        pmepr=pmepr,
        seed=seed,
        steps=steps,
        amplitudes=amplitudes,
        papr=papr,
        goal=goal,
    )
    with watch_stages("design", progress) as watch:
        codes = design_for(config, overrides or {}, specification, watch).codes
        watch(1.0, "done")
    return codes


def design_for(
    config: Config,
    overrides: Mapping[str, Any],
    specification: Specification,
    watch: Watch = lambda share, stage: None,
) -> Design:
    """As `design_codes`, with all that a report of the design needs."""
    problems: list[Problem] = []
    source = apply_overrides(read_source(config, problems), overrides, problems)
    source = replace(source, tree=source.tree | {"users": specification.shape[0]})
    links = links_of(
        source, {"family": specification.placeholder()}, CodeCache(source.folder), problems
    )
    if problems:
        raise source.origin.refuse(problems)
    count = specification.shape[0]
    most = max(link.users for link in links)
    if most < count:
        raise InputError(
            f"the set is to have {count} codes, but the sweep over users has no point with "
            f"{count}, so some codes would not be designed; add {count} to the sweep, or design "
            f"for {most} users",
            "users",
        )
    return Design(*design(specification, links, watch), links)


def measured_interference(
    codes: CodeSet, links: Sequence[Link], watch: Watch = lambda share, stage: None
) -> tuple[float, float]:
    """The means of ``mai`` and ``isi`` that the matched receiver meets on fresh draws."""
    distinct = Counter(replace(matched_link(x), symbols_per_frame=1) for x in links)
    values = []
    for index, link in enumerate(distinct):
        watch(index / len(distinct), f"measuring {codes.name}")
        link = replace(link, signatures=replace(link.signatures, codes=codes))
        job = Job(link, automatic_engine(link), point_seed(link, 1))
        frames = min(_FRAMES // len(distinct), _MOST_BATCHES * job.largest_batch)
        size = min(job.largest_batch, _FEWEST_FRAMES)
        batches = [(start, size) for start in range(0, max(frames, _FEWEST_FRAMES), size)]
        values.append(interference_ratios(link, sum(job.run(batches), Tally())))
    mai, isi = np.average(values, axis=0, weights=list(distinct.values())).tolist()
    return mai, isi
