"""Find the value of a key at which the BER crosses a target.

Start at solver.py. crossing.py chooses the values to try, and probes.py builds their points.
"""
