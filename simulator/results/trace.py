"""Every array of some frames between bits and decisions, and their files."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Complex, Integers, Real
from simulator.atomic import write_atomically

Bits = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class TracedLink:
    """What all the frames of a trace share. Times are in chips.

    Attributes:
        title: The experiment, the curve and the values of the swept keys.
        description: The link, in a line.
        measured: The users whose errors a run counts.
        noise_density: N0, the variance of the complex noise on each value of ``received``.
        period: The chips from one symbol to the next.
        first_counted: The symbol periods in ``all_symbols`` before the first of ``symbols``.
        paths: ``[path]``, the delay of each after the user's own.
        frequencies: ``[tone]``, those of the rows of ``sent``, in cycles per chip. They are all 0
            where each subcarrier has a band of its own.
        first_subcarrier: The row of ``sent`` that is subcarrier 0. Only an amplifier moves it.
        distorted: Whether an amplifier or an impairment adds what is not linear in the symbols.
        points: ``[label]``, the constellation. A label is a symbol's bits, the highest first.
        groups: ``[stream, row]``, the subcarrier of ``received`` that carries each row of a code.
            Only a grid has more than one stream.
    """

    title: str
    description: str
    measured: Integers
    noise_density: float
    period: int
    first_counted: int
    paths: Real
    frequencies: Real
    first_subcarrier: int
    distorted: bool
    points: Complex
    groups: Integers = field(default_factory=lambda: np.zeros((1, 0), np.int64))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trace(Mapping[str, NDArray[Any]]):
    """The arrays of some frames, by attribute and as a read-only mapping. Frames come first.

    Users are in their own order. Times are in chips from the start of ``sent``, and a positive
    delay is later. A symbol has unit mean energy, over all its chips and subcarriers.

    On a grid of Q streams, symbol n is sent on stream n modulo Q in period n // Q. The subcarriers
    of ``sent`` and ``received`` are then those of all streams, rising in frequency. ``gains`` and
    ``probe`` count periods, and ``coupling`` is that within the group of stream 0.

    ``sent`` is before phase noise, and ``received`` after it and after ``channel.impairments``.
    ``coupling`` includes an impairment's mean gain, and ``gains`` does not. Behind a cyclic prefix,
    ``sent`` has phase 0 at the start of a chip's body, and ``received`` keeps only the body's share
    of the energy. The adaptive receiver's long frames are made in pieces, each with its own noise;
    where two meet, only ``finger_chips`` has the noise that was used.

    Attributes:
        bits: ``[frame, user, bit]``, the information bits, 0 or 1.
        coded_bits: ``[frame, user, coded bit]``, after the encoder, interleaver and padding.
            Without a code they are ``bits``.
        symbols: ``[frame, user, symbol]``, those that carry them. BPSK sends +1 for a 0.
        all_symbols: ``[frame, user, sent symbol]``, the same amid the uncounted symbols at each
            end, and after the adaptive receiver's training.
        codes: ``[frame, user, subcarrier, chip]``, of unit energy, in the layout that is sent.
        sent: ``[frame, user, tone, chip]``, the amplitude of each chip pulse of ``all_symbols``,
            before the user's power. The tones are the subcarriers, and with an amplifier also
            those around them. The output of the downlink's one amplifier is all in user 0's row.
        delays: ``[frame, user]``, of the first path, less any whole symbol periods.
        gains: ``[frame, user, antenna, path, subcarrier or 1, sent symbol or 1]``, the factor on
            each path's signal, with the user's power and phase. A time-varying gain is given as
            the middle of each symbol arrives, with any phase noise.
        doppler_gains, doppler_shifts: ``[frame, user, antenna, path, subcarrier or 1, term]``,
            only with Doppler or an offset. But for phase noise, the gain at time t is the sum of
            ``doppler_gains * exp(2j * pi * doppler_shifts * t)``, with shifts in cycles per chip.
        received: ``[frame, antenna, subcarrier, chip]``, the output of each subcarrier's filter
            for one chip, with noise. Value n is that for a chip beginning at
            ``received_start + n``. It is as long as ``sent``.
        received_start: ``[frame]``, in step with user 0's first finger. It is 0 with whole
            delays and no error in timing.
        samples: ``[frame, antenna, sample]``, only on a grid: the received signal from time 0,
            with its prefixes and noise. ``received`` holds its unitary DFTs.
        finger_delays: ``[frame, user, finger]``, where the receiver puts its fingers.
        finger_chips: ``[frame, user, antenna, finger, symbol, subcarrier, chip]``, the same
            signal as ``received``, read at each finger's own delay for each of ``symbols``.
        filters: Laid out likewise, with one symbol unless they follow moving gains. They are
            conjugated already: their products with ``finger_chips`` sum to ``outputs``.
        outputs: ``[frame, user, symbol]``, after despreading and combining, before the detector.
        coupling: ``[frame, user, sender, lag]``, the true gain from the sender's symbol
            n + lag - reach to the user's output n, where there are 2 reach + 1 lags. An
            amplifier's distortion is not in it, but for the part that an adaptive receiver
            finds to follow the symbols.
        probe: ``[frame]``, the n at which ``coupling`` holds where gains move.
        estimates: ``[frame, user, symbol]``, the detector's, on the scale of ``symbols``.
        variances: Those that the receiver takes their errors to have, or 1 if it gives none.
        llrs: ``[frame, user, coded bit]``, max-log log(P0 / P1) of ``coded_bits``: positive for 0.
        decisions: ``[frame, user, bit]``, the receiver's answer for ``bits``.
        link: What the frames share. It is not among the keys.

    >>> import simulator
    >>> found = simulator.trace({"users": 2, "codes": [{"family": "paper"}]})
    >>> found["bits"] is found.bits, found.sent.shape, found.link.period
    (True, (1, 2, 4, 2048), 32)
    """

    bits: Bits
    coded_bits: Bits
    symbols: Complex
    all_symbols: Complex
    codes: Complex
    sent: Complex
    delays: Real
    gains: Complex
    doppler_gains: Complex | None = None
    doppler_shifts: Real | None = None
    received: Complex
    received_start: Real
    samples: Complex | None = None
    finger_delays: Real
    finger_chips: Complex
    filters: Complex
    outputs: Complex
    coupling: Complex
    probe: Integers
    estimates: Complex
    variances: Real
    llrs: Real
    decisions: Bits
    link: TracedLink

    # A mapping would compare its values, which arrays cannot do with one answer.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __getitem__(self, name: str) -> NDArray[Any]:
        if not isinstance(array := vars(self).get(name), np.ndarray):
            raise KeyError(name)
        return array

    def __iter__(self) -> Iterator[str]:
        return (each.name for each in fields(self) if each.name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        lines = (f"  {name:15}{list(array.shape)}" for name, array in self.items())
        return "\n".join([f"Trace of {self.link.title}", *lines])


def save_arrays(trace: Trace, npz: Path, mat: Path, *, overwrite: bool) -> None:
    """Write the arrays and the fields of ``link`` for NumPy and MATLAB, each whole or not at all.

    Raises:
        FileExistsError: A file exists, and ``overwrite`` is false.
    """
    from scipy.io import savemat

    values: dict[str, Any] = {**trace, **vars(trace.link)}
    write_atomically(npz, lambda stream: np.savez(stream, **values), overwrite=overwrite)
    # MATLAB's integers saturate, and do not mix with complex numbers.
    whole = [name for name, value in values.items() if np.asarray(value).dtype.kind in "ib"]
    doubles = values | {name: np.asarray(values[name], float) for name in whole}
    write_atomically(
        mat, lambda stream: savemat(stream, doubles, oned_as="column"), overwrite=overwrite
    )
