"""From a configuration to its results: the points, their stopping rules, running and storing.

Start at plan.py, which lists the points, and then runner.py. It hands their batches to pools.py
until stopping.py says that there are enough; summary.py then makes the rows, and store.py keeps
them. fingerprint.py gives each point its seed and key, and superseded.py finds the stored counts
that no longer hold.

solving/, tracing.py, recording.py and design.py are the work of ``solve``, ``trace``, ``signal``
and ``code design``.
"""
