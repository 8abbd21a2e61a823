"""The reference engine, which makes the sampled signal.

Start at signal.py; array.py is its counterpart for the adaptive receiver. impairments.py applies
the link's impairments for both. trace.py runs one frame through either, and keeps what
recorder.py reads from it. sizes.py tells how large the signals are.

A link on a grid has the same three parts in grid.py, grid_array.py and grid_recorder.py, and
leakage.py measures its interference.
"""
