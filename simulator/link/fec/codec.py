"""Error-correcting codes from commpy, with an interleaver and padding to whole symbols."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from simulator.arrays import Bytes, Integers, Real
from simulator.link._commpy import commpy
from simulator.link.fec.polar_design import frozen_bits, suited_ebn0_db
from simulator.link.model import Fec

DEFAULT_BLOCK = {"convolutional": 1024, "ldpc": 512, "polar": 128}
CERTAIN = 1e4  # Larger soft values say no more, and would overflow the decoders' metrics.


@dataclass(frozen=True, eq=False)
class Codec:
    """One codeword at a time, from ``Fec.block`` bits to ``Fec.length`` and back."""

    encode: Callable[[Bytes], Any]
    decode: Callable[[Real], Any]


def encode(fec: Fec, messages: Bytes, bits_per_symbol: int, rng: np.random.Generator) -> Bytes:
    """From ``[..., bit]`` to interleaved labels ``[..., symbol]``, padded with random bits."""
    words = np.apply_along_axis(_codec(fec).encode, -1, messages)[..., _interleaver(fec.length)]
    padding = rng.integers(0, 2, (*words.shape[:-1], -fec.length % bits_per_symbol))
    bits = np.concatenate([words, padding], axis=-1).reshape(*words.shape[:-1], -1, bits_per_symbol)
    return np.asarray(bits @ (1 << np.arange(bits_per_symbol)[::-1]), np.uint8)


def decode(fec: Fec, soft_values: Real) -> Bytes:
    """From log(P0 / P1) of the bits as sent, ``[..., bit]``, to the messages ``[..., bit]``."""
    ordered = soft_values[..., np.argsort(_interleaver(fec.length))].clip(-CERTAIN, CERTAIN)
    return np.asarray(np.apply_along_axis(_codec(fec).decode, -1, ordered), np.uint8)


@cache
def _interleaver(length: int) -> Integers:
    return np.random.default_rng(length).permutation(length)


@cache
def _codec(fec: Fec) -> Codec:
    return {"convolutional": _convolutional, "ldpc": _ldpc, "polar": _polar}[fec.type](fec)


def _convolutional(fec: Fec) -> Codec:
    trellis = commpy().Trellis(7, [0o171, 0o133])
    encoder = commpy().ConvolutionalEncoder(trellis)
    return Codec(
        lambda message: encoder.encode(message)[0],
        lambda values: commpy().viterbi_decode(trellis, values, mode="soft"),
    )


def _polar(fec: Fec) -> Codec:
    """Not systematic, and with no CRC: of a list of paths, the likeliest is taken."""
    frozen = frozen_bits(fec.length, fec.block, suited_ebn0_db(fec.length, fec.block))
    code = commpy().PolarCode(fec.length, fec.block, frozen=frozen)
    return Codec(code.encode, lambda values: code.decode(values, list_size=fec.list_size)[0])


def _ldpc(fec: Fec) -> Codec:
    """A regular (3, 6) quasi-cyclic code, shortened and punctured by a few bits to fit."""
    lift = -(-(fec.block + 2) // 3)
    graphs = (commpy().LDPCCode.from_base_graph(each, lift) for each in _circulant_shifts(lift))
    code = next(each for each in graphs if each.n - each.k >= fec.block)  # Some lack the rank.
    known = code.info_positions[fec.block :]
    sent = np.setdiff1d(np.arange(code.n), known)[: fec.length]

    def encode_one(message: Bytes) -> Any:
        return code.encode(np.pad(message, (0, len(known))))[sent]

    def decode_one(values: Real) -> Any:
        whole = np.zeros(code.n)
        whole[known], whole[sent] = CERTAIN, values
        return code.decode(whole)[0][: fec.block]

    return Codec(encode_one, decode_one)


def _circulant_shifts(lift: int) -> Integers:
    """Many seeded 3 x 6 base graphs, those with fewest cycles of length 4, then 6, first."""
    shifts = np.random.default_rng(lift).integers(0, lift, (4000, 3, 6))
    first, second, third = (shifts - np.roll(shifts, 1, axis=1)).swapaxes(0, 1)
    pairs = np.triu(np.ones((6, 6), np.bool_), 1)
    fours = sum(
        (((gap[:, :, None] - gap[:, None]) % lift == 0) & pairs).sum(axis=(1, 2))
        for gap in (first, second, third)
    )
    around = first[:, :, None, None] + second[:, None, :, None] + third[:, None, None, :]
    sixes = (around % lift == 0).sum(axis=(1, 2, 3))
    return np.asarray(shifts[np.argsort(1000 * fours + sixes, kind="stable")])
