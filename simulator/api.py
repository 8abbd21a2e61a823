"""Running, comparing, solving and tracing from Python, and simulating a link of one's own."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from simulator.config.reading.source import Config
from simulator.experiment.own_sweep import OwnSweep, plan_sweep
from simulator.experiment.plan import Experiment, load
from simulator.experiment.runner import run_experiment
from simulator.experiment.solving.probes import Prober
from simulator.experiment.solving.solver import find_crossings
from simulator.experiment.tracing import trace_experiment
from simulator.progress_bar import Status, watch_points
from simulator.results.model import Results
from simulator.results.solution import Solution
from simulator.results.trace import Trace


def run(
    config: Config,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Results:
    """Simulate every curve of an experiment at every point of its sweep.

    Args:
        config: A YAML file, the name of a bundled experiment, or the same keys as a mapping.
        overrides: Values for dotted keys, as ``--set`` gives them.
        out: A folder for the results, figures and report, from which a broken run carries on.
            By default nothing is stored.
        workers: The cores to use; by default all.
        scheduler: A Dask scheduler's address, or a ``distributed.Client``.
        overwrite: Start afresh, even if ``out`` holds a different experiment.
        progress: Whether to show how far the work is. By default only a notebook does.

    Returns:
        The results, with a row for each curve and point. Their counts do not depend on
        ``workers`` or ``scheduler``.

    Raises:
        InputError: Before any work starts, if the input cannot be used.
        RunError: If the disk or the cluster fails. The same call then carries on.

    Inside its zone the paper's set has no interference, so BPSK has the rate Q(sqrt(2 Eb/N0)):

    >>> config = {"codes": [{"family": "paper"}], "engine": "analytic"}
    >>> [row] = run(config, {"link.ebn0_db": 8, "channel.delay.spread": 8}, workers=1).rows
    >>> f"{row['ber']:.2e}", row["mai"]
    ('1.91e-04', 0.0)
    """
    experiment = load(config, overrides, progress)
    with watch_points(experiment.name, progress) as watch:
        return run_and_draw(experiment, out, workers, scheduler, overwrite, watch)


def simulate(
    function: Callable[..., tuple[ArrayLike, ArrayLike]],
    *,
    sweep: Mapping[str, Any] | None = None,
    stop: Mapping[str, Any] | None = None,
    seed: int = 1,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    progress: bool | None = None,
    label: str | None = None,
) -> Results:
    """Measure the BER of a link of your own, with the intervals, stopping and figures of `run`.

    The function is called until each point has stopped, so make a call last a millisecond or more.
    Two functions get the same random numbers at the same point, which sharpens a comparison. The
    work starts on one core and moves to processes after three seconds, if the function can be
    pickled; closures and a notebook's functions can.

    While few frames have errors, the interval's upper end allows for one unseen frame with half of
    its bits wrong, so shorter frames give tighter bounds. Once 30 frames have errors, it allows
    only for three times the bursts that were seen. If a rare frame can fail outright, set
    ``min_frames`` high enough to meet that event several times.

    Args:
        function: ``function(rng, **point)`` returns the sent and the decided bits, as two arrays
            of zeros and ones. Both are ``[frame, ...]``, in one shape for each point. Frames must
            be independent, so bits that share a fade or a codeword belong in one frame. It must
            draw every random number from ``rng``, a NumPy ``Generator``.
        sweep: A list of values for each of the function's other parameters. Every combination is
            a point, and the first key is the figure's x axis. Values may be numbers, text or
            objects such as code sets. A key that ends in ``_db`` is in dB.
        stop: Any of ``precision``, ``min_bits``, ``max_bits`` and ``min_frames``, as under
            ``stop`` in a configuration. ``min_frames`` is 300 by default.
        seed: With the point's values, it gives all of the point's random numbers.
        out, workers, scheduler, overwrite, progress: As for `run`. Stored progress is tied to the
            function's code and to the values that it refers to: constants, defaults, globals,
            closures and attributes, followed through your own functions, classes and modules. An
            installed library counts by its version. A file that the function reads is not watched.
        label: The curve's name; by default the function's.

    Returns:
        The results, with a row for each point: ``label``, the swept keys, ``frames``, ``bits``,
        ``errors``, ``ber``, ``ber_low``, ``ber_high`` and ``stopped_by``. The counts do not depend
        on the workers, or on interruptions.

    Raises:
        InputError: An argument cannot be used, or the function returns something else than bits,
            or other bits when its first call is repeated.
            An exception of the function's own passes through, with a note of the point.
        RunError: As for `run`.

    BPSK in white noise has the rate Q(sqrt(2 Eb/N0)), which is 0.0125 at 4 dB:

    >>> def bpsk(rng, ebn0_db):
    ...     bits = rng.integers(0, 2, (100, 64))
    ...     noise = rng.normal(0, (2 * 10 ** (ebn0_db / 10)) ** -0.5, bits.shape)
    ...     return bits, 1 - 2 * bits + noise < 0
    >>> [row] = simulate(bpsk, sweep={"ebn0_db": [4]}, workers=1).rows
    >>> round(row["ber"], 2), row["ber_high"] - row["ber_low"] < 0.001
    (0.01, True)
    """
    experiment = plan_sweep(function, sweep, stop, seed, label)
    with watch_points(experiment.name, progress) as watch:
        return run_and_draw(experiment, out, workers, scheduler, overwrite, watch)


def compare(
    config: Config,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Results:
    """Run an experiment with the rivals of its first curve added as curves.

    They are Walsh codes on random rows and on the best, a CCC, Gold codes, OFDMA and IFDMA, plain
    and tapered, TDMA, and one user alone on the first curve's set. At each point they have the
    first curve's users, bandwidth and symbol rate, and meet the same channel in seconds.

    A rival has the first curve's subcarriers as they are sent, so one for a serial layout, and
    fills its symbol period, gaps and extensions included. Walsh, Gold and CCC codes keep the first
    curve's guard. Where a family has no set of that length, the next shorter one is followed by
    silence. The CCC has as many subcarriers as the users need, and so longer chips, but times in
    the configuration still count the first curve's chips.

    The lone user is the measured one, or user 0 if all are measured. A sweep over users takes the
    rivals on past the point where the first set is full. Rivals that the configuration already
    lists are not added again, and a label that is taken gets "(rival)" added. The folder's
    resolved.yaml lists all the rivals, so `run` and `solve` can repeat the comparison from it.

    Args:
        config, overrides, out, workers, scheduler, overwrite, progress: As for `run`.

    Returns:
        The results, as from `run`. A notice gives the reason for any rival that is left out.
        The report in ``out`` has the ranking.

    Raises:
        InputError, RunError: As for `run`.

    Delays of 4 chips are beyond the zone of this small set, but a CCC has no such limit:

    >>> codes = [{"family": "zccs", "subcarriers": 2, "length": 4}]
    >>> config = {"codes": codes, "users": 4, "stop": {"max_bits": 1e4}}
    >>> results = compare(config, {"channel.delay.spread": 4}, workers=1)
    >>> [row["label"] for row in results.rows if row["mai"] == 0]
    ['CCC', 'One user alone']
    """
    experiment = load(config, overrides, progress, add_rivals=True)
    with watch_points(experiment.name, progress) as watch:
        return run_and_draw(experiment, out, workers, scheduler, overwrite, watch)


def solve(
    config: Config,
    overrides: Mapping[str, Any] | None = None,
    *,
    key: str,
    ber: float,
    between: Sequence[float | str],
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Solution:
    """Find the value of a key at which the BER crosses a target, for every curve and sweep point.

    The search scans 17 values, spaced by ratios if the range spans a factor of 100 and is not in
    dB. It tries every whole number or whole chip if there are at most 65, or 257 on the
    ``analytic`` engine, or 33 with a ``tailored`` set or ``assign: best``. A point stops early
    once its interval, widened 1.7 times, excludes the target. Exact rates give the crossing to
    about a ten-thousandth of the range.

    Args:
        config, overrides, out, workers, scheduler, overwrite, progress: As for `run`.
        key: A dotted key that holds a number. Any sweep over it is replaced. A key with only a few
            fractional values, such as ``link.fec.rate``, is refused; sweep it instead.
        ber: The target.
        between: The two ends of the range, in the key's unit or as text such as ``"2 us"``.

    Returns:
        A row for each curve and each point of the other swept keys, with the value and its 95%
        interval. For a key of whole numbers it is the last that still meets the target.

    Raises:
        InputError, RunError: As for `run`.

    BPSK needs 6.79 dB for one error in a thousand:

    >>> config = {"codes": [{"family": "paper"}], "engine": "analytic"}
    >>> [row] = solve(config, key="link.ebn0_db", ber=1e-3, between=(0, 12), workers=1).rows
    >>> round(row["link.ebn0_db"], 2)
    6.79
    """
    prober = Prober(config, overrides or {}, key, between, progress)
    with watch_points(prober.experiment.name, progress) as watch:
        return solve_and_draw(prober, ber, out, workers, scheduler, overwrite, watch)


def trace(config: Config, overrides: Mapping[str, Any] | None = None, *, frames: int = 1) -> Trace:
    """Every array between bits and decisions, at the first point of the first curve.

    The ``waveform`` engine makes them, whichever engine the experiment names.

    Args:
        config, overrides: As for `run`. Give a swept key one value to choose the point.
        frames: How many to keep: up to 10,000, and 1 GB of arrays.

    Returns:
        The arrays, each with frames first. `Trace` gives their axes, units and signs.

    Raises:
        InputError: Before any work starts, if the input cannot be used or is too large.

    >>> found = trace({"codes": [{"family": "paper"}]}, {"link.ebn0_db": 30}, frames=2)
    >>> found.bits.shape, bool((found.decisions == found.bits).all())
    ((2, 8, 64), True)
    """
    return trace_experiment(load(config, overrides, progress=None), frames)


def solve_and_draw(
    prober: Prober,
    ber: float,
    out: str | os.PathLike[str] | None,
    workers: int | None,
    scheduler: Any,
    overwrite: bool,
    watch: Callable[[Status], None],
) -> Solution:
    """As `run_and_draw`, for an experiment that has been checked over a key's range."""
    return find_crossings(
        prober,
        ber,
        out,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        watch=watch,
        finish=_draw_solution,
    )


def run_and_draw(
    experiment: Experiment | OwnSweep,
    out: str | os.PathLike[str] | None,
    workers: int | None,
    scheduler: Any,
    overwrite: bool,
    watch: Callable[[Status], None],
) -> Results:
    """Run a checked experiment, and put its figures and report beside its results.

    Args:
        experiment: The loaded configuration, or a user's own link.
        out, workers, scheduler, overwrite: As for `run`.
        watch: Called with the run's status as it progresses.
    """
    return run_experiment(
        experiment,
        out,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        watch=watch,
        finish=_draw,
    )


def _draw(results: Results) -> None:
    if results.folder is not None:
        from simulator.report.page import save_report

        save_report(results, results.folder)


def _draw_solution(solution: Solution) -> None:
    if solution.folder is not None:
        from simulator.report.saving import save_all
        from simulator.report.solved import draw_solution

        save_all({"solved": draw_solution(solution)}, solution.folder)
