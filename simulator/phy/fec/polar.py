"""A polar code, and the choice of its frozen bits by Gaussian density evolution.

Each bit channel's LLR is taken to be Gaussian, with a mean m and the variance 2 m. With
phi(m) = 1 - E tanh(L / 2), a step of polarisation gives one channel of mean 2 m and one with
1 - phi = (1 - phi(m))^2. Means are held as log m, and phi as log(-log phi), so that neither the
best channels of a long code nor the worst lose their order.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from simulator.arrays import Bytes, Flags, Integers, Real
from simulator.errors import InputError
from simulator.limits import MOST_POLAR_LENGTH
from simulator.phy.fec.codec import RATE_TOLERANCE, CompiledCodec, real_option, whole_option

_SHORT_LENGTH = 256
_SHORT_ESN0_DB = 1.0
_DESIGN_FER = 1e-4


@dataclass(frozen=True)
class PolarCode(CompiledCodec):
    """A polar code, decoded by successive cancellation with a list of paths.

    The codeword is c = u G modulo 2, where G is the Kronecker power of [[1, 0], [1, 1]] with n
    rows. The message lies on the k most reliable inputs of u, and the others are frozen at 0. The
    code is not systematic and has no CRC, so the likeliest path of the list is taken.

    ``encode`` takes ``[..., information bit]`` to ``[..., coded bit]``. ``decode`` takes the LLRs
    of the coded bits, positive for a 0, back to the message.

    Args:
        block: k, the information bits in a codeword.
        list_size: The paths that the decoder keeps.
        rate: k / n, where n must be a power of two, up to 32,768.
        design_ebn0_db: The Eb/N0 at which the inputs are ranked, by the Gaussian approximation for
            BPSK in white noise. The default is where the estimated FER reaches 1e-4, but 4 dB for
            blocks up to 128 at rate one half.

    >>> code = PolarCode(block=96, rate=3 / 4, list_size=4)
    >>> code.length
    128
    >>> rng = np.random.default_rng(1)
    >>> bits = rng.integers(0, 2, (5, 96))
    >>> received = 1 - 2.0 * code.encode(bits) + rng.normal(0, 0.4, (5, 128))
    >>> np.array_equal(code.decode(2 * received / 0.4**2), bits)
    True
    """

    name = "polar"
    burst = 1 / 2
    block: int = 128
    list_size: int = 1
    rate: float = 1 / 2
    design_ebn0_db: float | None = None

    def __post_init__(self) -> None:
        self._set("block", whole_option(self.block, "block", 1, MOST_POLAR_LENGTH))
        self._set("list_size", whole_option(self.list_size, "list_size", 1, 64))
        self._set("rate", real_option(self.rate, "rate", 0, 1))
        if self.design_ebn0_db is not None:
            real_option(self.design_ebn0_db, "design_ebn0_db", -20, 40)
        if self.block > self.rate * MOST_POLAR_LENGTH * (1 + RATE_TOLERANCE):
            raise InputError(
                f"found {self.rate:g}, at which a block of {self.block} passes the limit of "
                f"{MOST_POLAR_LENGTH:,} bits in a codeword; use a higher rate or a shorter block",
                "rate",
            )
        exact = self.block / self.rate
        length = 1 << round(math.log2(exact))
        # A rounded rate will do, as long as it could not mean another block.
        slack = min(RATE_TOLERANCE * self.block, 0.5)
        if length < self.block or abs(self.rate * length - self.block) >= slack:
            longer = 1 << math.ceil(math.log2(exact))
            raise InputError(
                f"a block of {self.block} at rate {self.rate:g} makes {exact:g} coded bits, but "
                f"link.fec.type: polar needs a power of two; change link.fec.block, or use "
                f"link.fec.rate: {self.block}/{min(longer, MOST_POLAR_LENGTH)}",
                "block" if self.rate == 1 / 2 else "rate",
            )
        self._set("rate", self.block / length)

    @property
    def length(self) -> int:
        """n, the bits in a codeword, which is a power of two."""
        return round(self.block / self.rate)

    def encode_words(self, messages: Bytes) -> Bytes:
        """Put each message on the inputs that are not frozen, and transform it."""
        from simulator.kernels.decoders import cancellation

        free, _ = _design(self)
        return cancellation.encode(messages, free, self.length)

    def decode_in_order(self, llrs: Real, order: Integers) -> Bytes:
        """Decode each word by successive cancellation."""
        from simulator.kernels.decoders import cancellation

        return cancellation.decode(llrs, order, *_design(self), self.list_size)


@lru_cache(32)
def _design(polar: PolarCode) -> tuple[Integers, Integers]:
    """The inputs that carry the message, and the decoder's steps."""
    from simulator.kernels.decoders.cancellation import steps_for

    sizes = (polar.length, polar.block)
    design = polar.design_ebn0_db
    frozen = frozen_bits(*sizes, suited_ebn0_db(*sizes) if design is None else design)
    return np.flatnonzero(~frozen), steps_for(frozen, polar.list_size)


def frozen_bits(length: int, information_bits: int, design_ebn0_db: float) -> Flags:
    """The least reliable inputs of the transform, for BPSK in white noise.

    Args:
        length: The bits in a codeword, a power of two.
        information_bits: How many inputs are left free, from 1 to ``length``.
        design_ebn0_db: The Eb/N0, for each information bit, at which the inputs are ranked.

    Returns:
        ``[input]``, in natural order without bit reversal: whether the input is frozen.

    >>> np.flatnonzero(~frozen_bits(8, 4, 2.0)).tolist()
    [3, 5, 6, 7]
    """
    order = np.argsort(log_means(length, information_bits, design_ebn0_db), kind="stable")
    frozen = np.ones(length, np.bool_)
    frozen[order[length - information_bits :]] = False
    return frozen


def suited_ebn0_db(length: int, information_bits: int) -> float:
    """The Eb/N0 to design for, in dB: where the code's own waterfall reaches a FER of 1e-4.

    That is judged by the sum of the free inputs' error rates under successive cancellation, in
    steps of 0.1 dB. At rate one half, up to 256 bits are designed for an Es/N0 of 1 dB.

    >>> round(suited_ebn0_db(256, 128), 2)
    4.01
    """
    if 2 * information_bits == length <= _SHORT_LENGTH:
        return _SHORT_ESN0_DB + float(10 * np.log10(length / information_bits))
    from scipy.special import log_ndtr, logsumexp

    # The bisection counts in tenths of a dB.
    low = -20
    high = 200
    while high - low > 1:
        middle = (low + high) // 2
        best = np.sort(log_means(length, information_bits, middle / 10))[-information_bits:]
        enough = logsumexp(log_ndtr(-np.sqrt(np.exp(best) / 2))) <= np.log(_DESIGN_FER)
        if enough:
            high = middle
        else:
            low = middle
    return high / 10


def log_means(length: int, information_bits: int, ebn0_db: float) -> Real:
    """The natural logarithm of each input's mean LLR, ``[input]``, at an Eb/N0 in dB."""
    grid, table = _phi_table()
    means = np.array([np.log(4 * information_bits / length) + ebn0_db * np.log(10) / 10])
    while len(means) < length:
        worse = _look_up(_check_node(_look_up(means, grid, table)), table, grid)
        means = np.stack([worse, means + np.log(2)], axis=1).ravel()
    return means


def _check_node(levels: Real) -> Real:
    """From log(-log phi) to the same for phi (2 - phi), in the form that is exact at each end."""
    depth = np.exp(levels)
    good = np.maximum(depth, 1)
    poor = depth.clip(1e-20, 1)
    return np.select(
        [depth > 1, depth > 1e-20],
        [np.log(good - np.log(2 - np.exp(-good))), np.log(-np.log1p(-(np.expm1(-poor) ** 2)))],
        2 * levels,
    )


def _look_up(values: Real, known: Real, wanted: Real) -> Real:
    """Beyond either end of the table -log phi is proportional to m, so the slope is 1."""
    return np.asarray(np.interp(values, known, wanted) + values - values.clip(known[0], known[-1]))


@cache
def _phi_table() -> tuple[Real, Real]:
    """log m and log(-log phi), from phi(m) = exp(-m / 4) E sech(U / 2) for U ~ N(0, 2 m)."""
    grid = np.linspace(-14, 18, 3201)
    mean = np.exp(grid)
    deviation = np.sqrt(2 * mean)[:, None]
    step = np.minimum(deviation / 4, 0.5)
    u = step * np.arange(-160, 161)
    weights = step * np.exp(-((u / deviation) ** 2) / 2) / (deviation * np.sqrt(2 * np.pi))
    return grid, np.log(mean / 4 - np.log((weights / np.cosh(u / 2)).sum(axis=1)))
