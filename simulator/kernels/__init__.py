"""The private compiled loops, and what they are written with. They know no link and no engine.

Start at jit.py for the decorators, and then packs.py for SIMD arithmetic on complex numbers.
sums.py has the inner loops that several kernels share, and cache.py keeps machine code on disk.
shortcuts.py makes the compiling quicker, and compiling.py times it.

``rectangular``, prefixed.py, shaped.py and time_varying*.py find the taps for link/correlation.
taps.py holds and applies taps, and weighted.py carries them through a linear detector.
"""
