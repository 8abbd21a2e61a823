"""How much longer a run will take, from the speed and the errors that it has seen so far."""

from collections.abc import Sequence
from statistics import fmean

from simulator.experiment.progress import BatchQueue
from simulator.progress_bar import TimeLeft

SETTLED_SECONDS = 2.0  # A point that has worked so long has shown its speed, whatever its batches.


def time_left(queues: Sequence[BatchQueue], workers: int) -> TimeLeft | None:
    """Return the estimate, or ``None`` before any point has stopped or shown its speed.

    A point that has shown its speed has a forecast of its own. Any other will likely take as long
    as those that are known, within the bits that its rule allows. At a low BER it may need all of
    those bits.
    """
    settled = [each for each in queues if _has_shown_its_speed(each)]
    left = {each: 0.0 for each in queues if each.done and each.seconds}
    for each in settled:
        if not each.done:
            left[each] = max(each.forecast - each.progress.whole.frames, 0) / each.frames_a_second
    if not left or not workers:
        return None
    usual = fmean(each.seconds + seconds for each, seconds in left.items())
    bit_seconds = [1 / (each.frames_a_second * each.point.job.frame_bits) for each in settled]
    usual_bit_seconds = fmean(bit_seconds) if settled else None
    likely = longest = sum(left.values())
    for each in queues:
        if each.done or each in left:
            continue
        least = most = usual
        if usual_bit_seconds:
            frame_seconds = usual_bit_seconds * each.point.job.frame_bits
            counted = each.progress.whole.frames
            least = (each.point.rule.min_frames - counted) * frame_seconds
            most = (each.point.rule.max_frames - counted) * frame_seconds
        likely += min(max(usual, least), most)
        longest += most
    return TimeLeft(likely / workers, longest / workers)


def _has_shown_its_speed(queue: BatchQueue) -> bool:
    """Whether a point is past its first batches, which are small and also build its tables."""
    if not queue.frames_a_second:
        return False
    job = queue.point.job
    frames = queue.progress.whole.frames
    at_full_size = frames > job.batch_size(frames) == job.batch_size(2**40)
    return at_full_size or queue.seconds >= SETTLED_SECONDS
