"""The engine that counts errors through exact taps, with no samples.

Start at engine.py, which picks a route for the link. The matched receiver has shortcuts:
counting.py if uncoded, moving.py if uncoded over moving gains, and coded.py. The adaptive receiver
has array.py. All other links give propagator.py to the shared chain. Pilots are in training.py.
"""
