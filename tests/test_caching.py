"""The cached property."""

import threading
from concurrent.futures import ThreadPoolExecutor

from simulator.caching import cached_property


def test_two_instances_work_out_their_values_at_once_and_each_keeps_its_own():
    both_inside = threading.Barrier(2, timeout=30)

    class Batch:
        @cached_property
        def taps(self):
            return both_inside.wait()

    batches = [Batch(), Batch()]
    with ThreadPoolExecutor(2) as threads:
        found = list(threads.map(lambda batch: batch.taps, batches))
    assert sorted(found) == [0, 1]
    assert [batch.taps for batch in batches] == found
