"""The reference engine, which makes the sampled signal.

Start at signal.py; array.py is its counterpart for the adaptive receiver. impairments.py applies
the link's impairments for both. trace.py runs one frame through either, and keeps what
recorder.py reads from it.
"""
