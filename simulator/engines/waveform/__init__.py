"""The reference engine, which makes the sampled signal.

Start at signal.py; array.py is its counterpart for the adaptive receiver. trace.py runs one frame
through either, and keeps what recorder.py reads from it.
"""
