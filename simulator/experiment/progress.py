"""The progress of one sweep point, whose batches may come back in any order."""

from dataclasses import dataclass, field
from typing import Any

from simulator.engines.tally import Tally
from simulator.experiment import corrections
from simulator.experiment.jobs import Job, Spans
from simulator.experiment.stopping import Rule


@dataclass(frozen=True, eq=False)
class SweepPoint:
    """One curve at one point of the sweep, which becomes a row of the results.

    Attributes:
        label: The curve's label.
        cells: The value of each swept key, as it stands in the row.
        job: Its frames.
        rule: When it stops.
        key: Names its stored progress.
        fixed_size: Whether a size was asked for, not a precision.
    """

    label: str
    cells: dict[str, Any]
    job: Job
    rule: Rule
    key: str
    fixed_size: bool


@dataclass(frozen=True)
class Progress:
    """How far a point has got under a rule.

    Attributes:
        whole: The sum of its whole batches, from which it can go on.
        rest: The part of a batch that ``max_bits`` cut short, if any.
        revision: That of the numerics which made it; see corrections.py.
    """

    rule: Rule
    whole: Tally = field(default_factory=Tally)
    rest: Tally | None = None
    stopped_by: str | None = None
    revision: int = field(default_factory=corrections.revision)

    @property
    def tally(self) -> Tally:
        """All that was counted."""
        return self.whole + self.rest if self.rest else self.whole


class BatchQueue:
    """Hands out a point's batches, and adds their tallies strictly in order.

    The rule is asked after each one, so batches that were started beyond the stop are dropped.

    Args:
        stored: Earlier progress of this point, under any rules.

    Attributes:
        handed_out: The frames that have been given to tasks.
        running: The tasks that have not come back.
        seconds: The time that its tasks have taken in this run.
        frames_a_second: The speed of the latest of them.
        early: The tallies that came back before their turn, by their first frame.
    """

    def __init__(self, point: SweepPoint, stored: list[Progress]) -> None:
        self.point = point
        rule = point.rule
        usable = [x.whole for x in stored if x.whole.exact or rule.passes(x.rule, x.whole.frames)]
        whole = max(usable, key=lambda tally: tally.frames, default=Tally())
        fresh = Progress(rule, whole, None, rule.stop_reason(point.job, whole))
        self.progress = next((x for x in stored if x.rule == rule and x.stopped_by), fresh)
        self.handed_out = whole.frames
        self.running = 0
        self.table_bytes = point.job.table_bytes
        self.seconds = 0.0
        self.frames_a_second = 0.0
        self.early: dict[int, Tally] = {}

    @property
    def done(self) -> bool:
        """Whether the point has stopped."""
        return self.progress.stopped_by is not None

    @property
    def forecast(self) -> int:
        """The frames that the point will probably need."""
        rule = self.point.rule
        whole = self.progress.whole
        shortfall = min(rule.achieved(self.point.job, whole) / rule.precision, 1e9)
        return min(max(rule.min_frames, int(max(whole.frames, 1) * shortfall**2)), rule.max_frames)

    def next_spans(self, seconds: float) -> Spans:
        """The batches for a task of about ``seconds``; none while more are unlikely to count."""
        job = self.point.job
        rule = self.point.rule
        start = self.handed_out
        if self.done or (self.running and not self.frames_a_second):
            return []
        limit = min(self.forecast, max(rule.min_frames, 3 * self.progress.whole.frames))
        if not self.running:
            limit = min(max(limit, start + 1), rule.max_frames)
        limit = min(limit, start + int(self.frames_a_second * seconds) + 1)
        spans = []
        while self.handed_out < limit:
            frames = min(job.batch_size(self.handed_out), rule.max_frames - self.handed_out)
            spans.append((self.handed_out, frames))
            self.handed_out += frames
        self.running += bool(spans)
        return spans

    def take(self, spans: Spans, tallies: list[Tally], seconds: float) -> None:
        """Accept a finished task."""
        job = self.point.job
        rule = self.point.rule
        self.running -= 1
        self.seconds += seconds
        self.frames_a_second = sum(frames for _, frames in spans) / max(seconds, 1e-6)
        self.early |= {start: tally for (start, _), tally in zip(spans, tallies, strict=True)}
        while not self.done and (whole := self.progress.whole).frames in self.early:
            tally = self.early.pop(whole.frames)
            reason = rule.stop_reason(job, whole + tally)
            # One assignment, so that an interrupt cannot leave it half made.
            if tally.exact or tally.frames == job.batch_size(whole.frames):
                self.progress = Progress(rule, whole + tally, None, reason)
            else:
                self.progress = Progress(rule, whole, tally, reason)
