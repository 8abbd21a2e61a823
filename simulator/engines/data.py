"""The random data of some frames, and the count of its errors after detection and decoding."""

from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Bytes, Complex, Flags, Integers, Real
from simulator.engines.dealing import deal, gather
from simulator.engines.tally import Tally
from simulator.link.model import Link
from simulator.phy.modem import LEAST_VARIANCE, constellation, random_labels


@dataclass(frozen=True, eq=False)
class Data:
    """What the users send.

    Attributes:
        labels: ``[row, user, symbol]``, over the whole window. A frame is ``link.frame_rows``
            consecutive rows, and most often one.
        messages: ``[frame, measured user, codeword, bit]``, on a coded link.
    """

    link: Link
    labels: Bytes
    messages: Bytes | None

    @classmethod
    def random(cls, link: Link, rows: int, rng: np.random.Generator) -> "Data":
        """Fair bits, of which the measured users' counted ones are encoded."""
        labels = random_labels(rng, (rows, link.users, link.window), link.bits_per_symbol)
        if link.fec is None:
            return cls(link, labels, None)
        frames = rows // link.frame_rows
        messages = random_labels(rng, (frames, link.measured, link.codewords, link.fec.block), 1)
        words = link.fec.to_labels(messages, link.bits_per_symbol, rng)
        deal(link, words, labels[:, : link.measured, link.counted])
        return cls(link, labels, messages)

    @property
    def symbols(self) -> Complex:
        """``[row, user, symbol]``."""
        return constellation(self.link.modulation).points.take(self.labels)

    def with_errors(
        self, tally: Tally, estimates: Complex, variances: Real, own_llrs: Real | None = None
    ) -> Tally:
        """Add the count of errors to a tally of these frames.

        Args:
            estimates: ``[row, user, symbol]``, over the window; of the measured users at least.
            variances: Those of their errors, broadcast likewise. An uncoded link needs none.
            own_llrs: ``[row, user, bit]`` over the window, if the detector gives them itself.
        """
        wrong = self.wrong(estimates)
        if self.messages is None:
            return tally.with_errors(_totals(wrong), self.link.frame_rows)
        return self.with_decoded_errors(tally, wrong, self.llrs(estimates, variances, own_llrs))

    def with_decoded_errors(self, tally: Tally, wrong: Bytes, llrs: Real) -> Tally:
        """``with_errors`` for a coded link, from the results of ``wrong`` and of ``llrs``."""
        lost = self.decode(llrs) != self.messages
        blocks = _totals(lost.any(axis=-1))
        return replace(
            tally.with_errors(_totals(lost)),
            raw_errors=int(_totals(gather(self.link, wrong)).sum()),
            block_errors=int(blocks.sum()),
            block_errors_squared=float(blocks @ blocks),
        )

    def wrong(self, estimates: Complex) -> Bytes:
        """``[row, measured user, counted symbol]``: the bits that a hard decision gets wrong."""
        return np.asarray(np.bitwise_count(self.decide(estimates) ^ self.labels[self._counted]))

    def decide(self, estimates: Complex) -> Bytes:
        """``[row, measured user, counted symbol]``: the labels of the nearest points."""
        # Whole rows are quicker to decide than their counted parts, which NumPy would first copy.
        labels = constellation(self.link.modulation).decide(estimates[:, : self.link.measured])
        return labels[self._counted]

    def llrs(self, estimates: Complex, variances: Real, own_llrs: Real | None = None) -> Real:
        """``[row, measured user, bit]``: log(P0 / P1) of the counted bits, as they are sent."""
        if own_llrs is not None:
            by_symbol = own_llrs.reshape(*estimates.shape, -1)[self._counted]
            return by_symbol.reshape(*by_symbol.shape[:2], -1)
        steady = np.shape(variances)[-1:] in ((), (1,))
        variances = np.broadcast_to(variances, estimates.shape)[self._counted]
        variances = np.maximum(variances[..., :1] if steady else variances, LEAST_VARIANCE)
        with np.errstate():  # It restores the size. Rows shorter than a buffer would be copied.
            np.setbufsize(128)
            return constellation(self.link.modulation).llrs(estimates[self._counted], variances)

    def decode(self, llrs: Real) -> Bytes:
        """Decode the result of ``llrs`` into bits that are laid out as ``messages``."""
        assert self.link.fec is not None
        return self.link.fec.from_llrs(gather(self.link, llrs))

    @property
    def _counted(self) -> tuple[slice, slice, slice]:
        return slice(None), slice(self.link.measured), self.link.counted


@dataclass(frozen=True, eq=False)
class Reception:
    """Some frames as they leave the detector. A run counts their errors, and a trace keeps them.

    Attributes:
        estimates, variances: As ``Data.with_errors`` takes them. The variances are those of
            variances.py, unless the caller had no need of them.
        coupling: The true one, ``[frame, symbol or 1, output, user, lag + reach]``.
        measures: A tally with all but the errors.
        own_llrs: The detector's own, if it gives any.
    """

    data: Data
    estimates: Complex
    variances: Real
    coupling: Complex
    measures: Tally
    own_llrs: Real | None = None

    def tally(self) -> Tally:
        """The measures, with the errors counted."""
        return self.data.with_errors(self.measures, self.estimates, self.variances, self.own_llrs)


def _totals(counts: Bytes | Flags) -> Integers:
    """Sum all but the first axis. Narrow sums are quicker, and a frame has under 2^32 bits."""
    rows = counts.reshape(len(counts), -1)
    if rows.dtype == np.bool_:
        rows = np.bitwise_count(np.packbits(rows, axis=1))
    return np.asarray(rows.sum(axis=1, dtype=np.uint32), np.int64)
