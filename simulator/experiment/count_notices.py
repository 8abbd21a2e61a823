"""What a reader must know about how the counts of a run came about."""

from collections.abc import Iterator, Sequence

from simulator.experiment.progress import Progress, SweepPoint

# By the field of the tally that counts such frames.
_WARNINGS = {
    "dependent": "the users' signatures were linearly dependent in some frames, so no linear "
    "receiver can separate them; the result is finite but keeps that interference",
    "unsettled": "the users' signatures were nearly dependent in some frames, where the "
    "detector's noise gain depends on link.symbols_per_frame",
    "undetermined": "the training could not tell all paths and users apart in some frames, where "
    "the estimate is the least-squares one of smallest norm",
}


def count_notices(done: Sequence[tuple[SweepPoint, Progress]], points: int) -> Iterator[str]:
    """For each curve, where its receiver met a hard case, and where it lacks the precision.

    Args:
        done: The points that have stopped.
        points: How many the run has in all.
    """
    for label in dict.fromkeys(point.label for point, _ in done):
        curve = [(point, progress) for point, progress in done if point.label == label]
        for name, warning in _WARNINGS.items():
            if hit := [point for point, progress in curve if getattr(progress.tally, name)]:
                yield f"{label}{_where(hit, len(curve))}: {warning}."
        if hit := [point for point, progress in curve if progress.tally.cut_short]:
            count = sum(progress.tally.cut_short for _, progress in curve)
            yield (
                f"{label}{_where(hit, len(curve))}: the detector's search met its bound in "
                f"{count:,} symbol periods, and gave the best that it had found; a full search "
                "may have a lower BER."
            )
        short = [
            point
            for point, progress in curve
            if progress.stopped_by == "max_bits"
            and point.rule.achieved(point.job, progress.tally) > point.rule.precision
            and (not point.fixed_size or not point.job.counts_errors)
        ]
        if short:
            yield (
                f"{label}{_where(short, len(curve))}: stop.max_bits came first, and the precision "
                "was not reached; go by ber_low and ber_high."
            )
    if len(done) < points:
        yield f"The run is not complete: {len(done)} of {points} points are done."


def _where(points: list[SweepPoint], among: int) -> str:
    if not points[0].cells:
        return ""
    if len(points) > 4 or len(points[0].cells) > 1:
        return f", at {len(points)} of {among} points"
    [key] = points[0].cells
    return f", at {key} = {', '.join(str(point.cells[key]) for point in points)}"
