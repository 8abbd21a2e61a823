"""What speed is measured against: a chip-level NumPy loop, as a researcher would write it.

Table I, eight users, BPSK at 8 dB, whole delays uniform on 0 to 24 chips, random phases, and
64 counted symbols a frame. It works in single precision and measures no interference.
"""

import time

import numpy as np

import simulator

COUNTED, LATEST, EBN0_DB = 64, 24, 8


def measure(frames: int = 2000) -> tuple[float, float]:
    """Bits a second, and the bit error rate."""
    chips = simulator.build_family("paper").chips
    users, subcarriers, length = chips.shape
    chips = (chips / np.sqrt(subcarriers * length)).astype(np.complex64)
    sigma = np.float32(np.sqrt(0.5 / 10 ** (EBN0_DB / 10)))
    burst = (COUNTED + 2) * length
    rng, wrong, began = np.random.default_rng(1), 0, time.perf_counter()
    for _ in range(frames):
        signs = np.where(rng.random((users, COUNTED + 2)) < 0.5, np.float32(1), np.float32(-1))
        carriers = np.exp(1j * rng.uniform(0, 2 * np.pi, users)).astype(np.complex64)
        air = rng.standard_normal((subcarriers, burst + LATEST, 2), np.float32) * sigma
        air = air.view(np.complex64)[..., 0]
        # Each user's stretch of the air, as a view with one row of chips for each symbol.
        slots = [
            air[:, start : start + burst].reshape(subcarriers, -1, length)
            for start in rng.integers(LATEST + 1, size=users)
        ]
        for k, slot in enumerate(slots):
            slot += (carriers[k] * signs[k])[:, None] * chips[k][:, None]
        for k, slot in enumerate(slots):
            heard = np.matmul(slot, chips[k].conj()[..., None]).sum(axis=(0, 2)) / carriers[k]
            wrong += np.count_nonzero(heard.real[1:-1] * signs[k, 1:-1] < 0)
    bits = frames * users * COUNTED
    return bits / (time.perf_counter() - began), wrong / bits
