"""From the arguments of ``simulate`` to the points of a user's own link, and on to its results.

It is to such a link what plan.py and summary.py are to a configuration.
"""

import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import chdtri

from simulator.codes.families import FAMILIES
from simulator.config.keys import values as v
from simulator.config.keys.code_settings import LABEL
from simulator.config.keys.settings import Settings, StopSettings
from simulator.config.limits import MOST_POINTS
from simulator.errors import InputError, suggest
from simulator.experiment.count_notices import count_notices
from simulator.experiment.fingerprint import fingerprint
from simulator.experiment.own_link import Calls, FunctionJob, OwnLink
from simulator.experiment.progress import Progress, SweepPoint
from simulator.experiment.stopping import SETTLED, Rule, bit_limits
from simulator.experiment.usercode import content, is_built_in
from simulator.phy.user_functions import describe
from simulator.results.matlab import RUN_JSON
from simulator.results.model import PointFacts, Results, Row
from simulator.text import shown
from simulator.versions import numerical_versions

# A swept key becomes a column, so it cannot be one of the rows' own, or one that a figure reads.
RESERVED_KEYS = (
    *("label", "frames", "bits", "errors", "ber", "ber_low", "ber_high", "stopped_by"),
    *("fer", "mai", "isi", "sinr_db", "spectral_efficiency", RUN_JSON),
)


@dataclass(frozen=True)
class SweptValue:
    """One value of a swept key.

    Attributes:
        argument: What the function is given.
        cell: A number or text, as it stands in the results.
        digest: The hash of an object's content; empty where the cell says it all.
    """

    argument: Any
    cell: Any
    digest: str = ""


@dataclass(frozen=True, eq=False)
class OwnSweep:
    """A user's function at every point of a sweep, which has passed every check.

    Attributes:
        name: The label of its one curve.
        config: The arguments of ``simulate``, as they are stored with the results.
        identity: Unchanged by the label, ``stop`` and the values that are swept.
    """

    name: str
    config: dict[str, Any]
    points: list[SweepPoint]
    identity: str

    def results(self, progress: list[Progress], folder: Path | None) -> Results:
        """The results of the points that have stopped."""
        done = [(x, y) for x, y in zip(self.points, progress, strict=True) if y.stopped_by]
        notices = [*count_notices(done, len(progress)), *_dependence_notices(done)]
        swept = list(self.config["sweep"])
        return Results(
            name=self.name,
            rows=[_row(point, each) for point, each in done],
            swept=swept,
            units={key: "dB" for key in swept if key.endswith("_db")},
            points=[PointFacts(codes=None, theory=None, zone_edge={}) for _ in done],
            codes=[],
            notices=notices,
            config=self.config,
            versions=numerical_versions(),
            folder=folder,
        )


def plan_sweep(
    function: Callable[..., Any], sweep: Any, stop: Any, seed: Any, label: Any
) -> OwnSweep:
    """Check the arguments of ``simulate``, and call the function to learn each point's shape."""
    if not callable(function):
        raise InputError(
            f"function: found {shown(function)}; pass a function(rng, **point) itself, without "
            "calling it. A configuration goes to simulator.run",
            "function",
        )
    axes = _read_sweep(sweep)
    _check_parameters(function, list(axes))
    settings = _read_stop(stop)
    seed = _read("seed", Settings.model_fields["seed"].metadata[0], seed)
    function_name = _name_of(getattr(function, "func", function))
    label = _read("label", LABEL, function_name if label is None else label)

    # The hash is taken before any call, which may change what the function refers to.
    families = {name: each for name, each in sorted(FAMILIES.items()) if not is_built_in(each)}
    digest = content([function, families], without_caches=True).digest
    identity = fingerprint([digest, seed, sorted(axes)])
    link = OwnLink(function, families)
    least, most = bit_limits(settings)
    fixed_size = settings.min_bits == most
    points: list[SweepPoint] = []
    for combination in itertools.product(*axes.values()):
        values = dict(zip(axes, combination, strict=True))
        cells = {key: value.cell for key, value in values.items()}
        where = ", ".join(f"{key} = {cell}" for key, cell in cells.items())
        calls = Calls(
            link,
            arguments={key: value.argument for key, value in values.items()},
            where=f" at {where}" if where else "",
            seed=int(fingerprint([seed, cells]), 16),
        )
        shape = _shape_of_bits(calls, twice=not points)
        job = FunctionJob(calls, shape)
        digests = {key: value.digest for key, value in values.items()}
        key = fingerprint([identity, cells, digests, shape])
        rule = Rule.of_unknown_link(job, settings)
        points.append(SweepPoint(label, cells, job, rule, key, fixed_size))

    config = {
        "function": f"<{function_name}>",
        "label": label,
        "seed": seed,
        "stop": settings.model_dump(exclude_none=True) | {"min_bits": least, "max_bits": most},
        "sweep": {key: [value.cell for value in values] for key, values in axes.items()},
    }
    return OwnSweep(label, config, points, identity)


def _read(key: str, value_type: v.ValueType, value: Any) -> Any:
    try:
        return value_type.read(value.item() if isinstance(value, np.generic) else value)
    except ValueError as error:
        raise InputError(f"{key}: {error}", key) from None


def _read_stop(stop: Any) -> StopSettings:
    stop = {} if stop is None else stop
    if not isinstance(stop, Mapping):
        raise InputError(
            f"stop: found {shown(stop)}; use a dictionary, such as {{'max_bits': 1e6}}", "stop"
        )
    fields = StopSettings.model_fields
    given = {}
    for key, value in stop.items():
        if key not in fields:
            raise InputError(f"stop: unknown key {key!r}; {suggest(str(key), fields)}", "stop")
        if value is not None:
            given[key] = _read(f"stop.{key}", fields[key].metadata[0], value)
    settings = StopSettings.model_construct(**given)
    least, most = bit_limits(settings)
    if least > most:
        raise InputError(
            f"stop.min_bits: found {least:,}, above stop.max_bits of {most:,}; lower it",
            "stop.min_bits",
        )
    return settings


def _read_sweep(sweep: Any) -> dict[str, list[SweptValue]]:
    sweep = {} if sweep is None else sweep
    if not isinstance(sweep, Mapping):
        raise InputError(
            f"sweep: found {shown(sweep)}; use a dictionary, such as {{'ebn0_db': [0, 4]}}", "sweep"
        )
    axes = {}
    for key, given in sweep.items():
        if not isinstance(key, str) or not key.isidentifier() or key.startswith("_"):
            raise InputError(
                f"sweep: found the key {key!r}; use the name of one of the function's parameters, "
                "which starts with a letter",
                "sweep",
            )
        if key in RESERVED_KEYS:
            raise InputError(
                f"sweep: {key!r} is the name of a column of the results; rename the parameter",
                "sweep",
            )
        axes[key] = _read_values(f"sweep.{key}", given)
    if math.prod(map(len, axes.values())) > MOST_POINTS:
        raise InputError(f"sweep: it has over {MOST_POINTS:,} points; list fewer values", "sweep")
    return axes


def _read_values(key: str, given: Any) -> list[SweptValue]:
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if isinstance(given, Mapping | set | frozenset):
        raise InputError(f"{key}: found {shown(given)}; use a list of values", key)
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    values = [_swept_value(each) for each in itertools.islice(given, MOST_POINTS + 1)]
    if not values:
        raise InputError(f"{key}: found no values; list one or more", key)
    seen = set()
    for value in values:
        if (cell := fingerprint(value.cell)) in seen:
            advice = "sweep names for them, and look those up in the function"
            raise InputError(
                f"{key}: two values both read as {value.cell!r}; "
                f"{advice if value.digest else 'keep one of each'}",
                key,
            )
        seen.add(cell)
    return values


def _swept_value(value: Any) -> SweptValue:
    if isinstance(value, np.generic):
        value = value.item()
    if type(value) is float:
        if not math.isfinite(value):  # JSON has no such number.
            return SweptValue(value, str(value))
        cell = float(f"{value:.12g}")  # So that 0.1 + 0.2 from a range reads 0.3.
        return SweptValue(value, int(cell) if cell.is_integer() else cell)
    if value is None or type(value) in (bool, int, str):
        return SweptValue(value, value)
    return SweptValue(value, _name_of(value), content(value, without_caches=True).digest)


def _name_of(value: Any) -> str:
    """Short text for an object, which is the same in every process."""
    for attribute in ("name", "__name__"):
        if isinstance(name := getattr(value, attribute, None), str) and name:
            return name
    text = " ".join(str(value).split())
    return type(value).__name__ if " at 0x" in text or len(text) > 60 else text


def _check_parameters(function: Callable[..., Any], keys: list[str]) -> None:
    """Refuse a sweep with which the function cannot be called."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # A compiled function may not say; its first call will.
        return
    who = describe("function", function)
    parameters = list(signature.parameters.values())[1:]
    names = [x.name for x in parameters if x.kind in (x.POSITIONAL_OR_KEYWORD, x.KEYWORD_ONLY)]
    try:
        signature.bind(None, **dict.fromkeys(keys))
    except TypeError as error:
        takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
        unknown = [key for key in keys if key not in signature.parameters]
        if unknown and names and not takes_any:
            message = f"{who} does not take {unknown[0]!r}; {suggest(unknown[0], names)}"
        else:
            call = ", ".join(["rng", *(f"{key}=..." for key in keys)])
            message = (
                f"{who} cannot be called with ({call}): {error}. Its first parameter gets the "
                "random generator, and each other needs a swept key or a default"
            )
        raise InputError(f"sweep: {message}", "sweep") from None


def _shape_of_bits(calls: Calls, *, twice: bool) -> tuple[int, ...]:
    """The shape that the first call returns. With ``twice``, also check that it is repeatable."""
    sent, decided = calls.bits(0)
    if twice and not all(map(np.array_equal, (sent, decided), calls.bits(0))):
        raise InputError(
            f"{calls.who} returned other bits when it was called again with the same random "
            "numbers, so its counts could not be repeated or resumed; draw everything from its "
            "first argument and not from numpy.random, and keep no state between calls"
        )
    return sent.shape


def _row(point: SweepPoint, progress: Progress) -> Row:
    tally = progress.tally
    bits = tally.frames * point.job.frame_bits
    low, high = point.rule.interval(point.job, tally)
    return {
        "label": point.label,
        **point.cells,
        "frames": tally.frames,
        "bits": bits,
        "errors": int(tally.errors),
        "ber": tally.errors / bits,
        "ber_low": low,
        "ber_high": high,
        "stopped_by": progress.stopped_by,
    }


def _dependence_notices(done: list[tuple[SweepPoint, Progress]]) -> Iterator[str]:
    """Say so if the frames of one call err together, as when they share one draw of a channel.

    With F independent frames in a call, the errors of a call have F times the variance of those of
    a frame. The ratio of the two estimates is then about chi-squared over its degrees of freedom.
    """
    ratios = []
    for point, progress in done:
        tally = progress.whole
        calls = tally.frames // point.job.batch_size(0)
        frame_spread = tally.errors_squared - tally.errors**2 / max(tally.frames, 1)
        if calls < 2 or frame_spread <= 0 or tally.errors**2 < SETTLED * tally.errors_squared:
            continue
        call_spread = tally.call_errors_squared - tally.errors**2 / calls
        expected = point.job.batch_size(0) * frame_spread / (tally.frames - 1)
        ratio = call_spread / (calls - 1) / expected
        if ratio > max(1.5, chdtri(calls - 1, 1e-6) / (calls - 1)):
            ratios.append(ratio)
    if ratios:
        yield (
            f"{done[0][0].label}, at {len(ratios)} of {len(done)} points: the frames of one call "
            f"are not independent, so the intervals are too narrow, by up to "
            f"{math.sqrt(max(ratios)):.1f} times. Bits that share a channel or a codeword belong "
            "in one frame, which is one index of the first axis."
        )
