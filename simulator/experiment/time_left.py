"""How much longer a run will take, from the speed and the errors that it has seen so far."""

from collections.abc import Sequence
from statistics import fmean

from simulator.experiment.progress import BatchQueue
from simulator.progress_bar import TimeLeft


def time_left(queues: Sequence[BatchQueue], workers: int) -> TimeLeft | None:
    """Return the estimate, or ``None`` before any point has shown its speed.

    A point that has begun has a speed and a forecast of its own. One that has not is taken to cost
    as much for each bit as those do on average. It will likely need as many bits as they do, but
    at a low BER it may need all that its rule allows.
    """
    timed = [each for each in queues if each.frames_a_second]
    if not timed or not workers:
        return None
    needed = {each: each.progress.tally.frames if each.done else each.forecast for each in timed}
    usual_bits = fmean(frames * each.point.job.frame_bits for each, frames in needed.items())
    bit_seconds = fmean(1 / (each.frames_a_second * each.point.job.frame_bits) for each in timed)
    likely = 0.0
    longest = 0.0
    for each in queues:
        if each.done:
            continue
        counted = each.progress.whole.frames
        if each in needed:
            seconds = max(needed[each] - counted, 0) / each.frames_a_second
            likely += seconds
            longest += seconds
            continue
        rule = each.point.rule
        bits = each.point.job.frame_bits
        frames = min(max(usual_bits / bits, rule.min_frames, counted), rule.max_frames)
        likely += (frames - counted) * bits * bit_seconds
        longest += (rule.max_frames - counted) * bits * bit_seconds
    return TimeLeft(likely / workers, longest / workers)
