"""The engine that works out error probabilities, and counts nothing.

Start at engine.py. conditional.py gives the BER of each draw, by the integral in tails.py.
averaging.py and positions.py take exact means over draws and over a frame's symbols, and
importance.py samples deep fades.
"""
