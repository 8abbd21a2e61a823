"""References that share no code with the package."""

from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="module", autouse=True)
def one_thread():
    """Threads that wait for one another on a busy machine make small products crawl."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def table_one():
    """The chips of the paper's Table I, ``[code, subcarrier, chip]``."""
    lines = Path(__file__).with_name("table_one.txt").read_text().splitlines()
    phases = np.array([[int(digit) for digit in line] for line in lines if line.isdigit()])
    return np.array([1, 1j, -1, -1j])[phases].reshape(8, 4, 32)


@pytest.fixture(scope="session")
def direct_sums():
    """The paper's definition of the correlation sum, ``[code of a, code of b, shift]``."""

    def sums(a, b):
        length = a.shape[-1]
        result = np.zeros((len(a), len(b), 2 * length - 1), dtype=complex)
        for shift in range(1 - length, length):
            i = np.arange(max(0, -shift), min(length, length - shift))
            result[..., shift + length - 1] = np.tensordot(
                a[..., i + shift], b[..., i].conj(), axes=([1, 2], [1, 2])
            )
        return result

    return sums


@pytest.fixture(scope="session")
def direct_sidelobes(direct_sums):
    """The magnitudes of a set's sums, without the in-phase peaks."""

    def sidelobes(chips):
        sums = np.abs(direct_sums(chips, chips))
        np.fill_diagonal(sums[..., chips.shape[-1] - 1], 0)
        return sums

    return sidelobes


@pytest.fixture(scope="session")
def direct_shifts(direct_sidelobes):
    """The absolute shifts at which some sidelobe is non-zero."""

    def shifts(chips):
        places = np.nonzero(direct_sidelobes(chips) > 1e-9)[2]
        return sorted({abs(int(i) - chips.shape[-1] + 1) for i in places})

    return shifts


@pytest.fixture(scope="session")
def direct_zone(direct_shifts):
    return lambda chips: min(direct_shifts(chips), default=chips.shape[-1])
