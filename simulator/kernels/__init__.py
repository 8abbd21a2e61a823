"""What the compiled loops are written with. It knows nothing of radio.

Start at jit.py for the decorators, and then packs.py for SIMD arithmetic on complex numbers.
sums.py has the inner loops that several kernels share, and cache.py keeps machine code on disk.
"""
