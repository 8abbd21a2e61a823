"""Send a coded frame of many draws in pieces, so that only its bits are ever held whole."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Bytes, Complex, Real
from simulator.engines.data import Data
from simulator.engines.limits import BATCH_BYTES
from simulator.engines.tally import Tally
from simulator.link.channel.realization import Draw
from simulator.link.model import Link
from simulator.phy.fading import TONES

# From some draws to their tally. Given no data, it draws its own, and the draws are whole frames.
Sender = Callable[[Draw, Data | None], Tally]


@dataclass(frozen=True, eq=False)
class Piece(Data):
    """Some rows of a frame's data. Their errors cannot be counted until all rows have arrived.

    Attributes:
        wrong_bits, soft_bits: The parts of the frame's arrays that it fills, with the results of
            ``wrong`` and of ``llrs``.
    """

    wrong_bits: Bytes
    soft_bits: Real

    def with_errors(
        self, tally: Tally, estimates: Complex, variances: Real, own_llrs: Real | None = None
    ) -> Tally:
        """Keep what the decoder needs, and leave the tally as it is."""
        self.wrong_bits[:] = self.wrong(estimates)
        self.soft_bits[:] = self.llrs(estimates, variances, own_llrs)
        return tally


def send_in_pieces(
    send: Sender, link: Link, draw: Draw, rng: np.random.Generator, draw_bytes: int
) -> Tally:
    """The tally of the frames of a draw, which are sent at once unless they are too large.

    Args:
        draw_bytes: The memory that ``send`` takes for each row of the draw.
    """
    size = piece_draws(link, draw_bytes)
    if size == link.draws_per_frame:
        return send(draw, None)
    data = Data.random(link, len(draw), rng)
    wrong = np.empty((len(data.labels), link.measured, link.symbols), np.uint8)
    llrs = np.empty((*wrong.shape[:2], link.symbols * link.bits_per_symbol))
    tally = Tally()
    for start in range(0, len(draw), size):
        rows = slice(start, start + size)
        piece = Piece(link, data.labels[rows], None, wrong[rows], llrs[rows])
        tally += send(draw.part(start, start + size), piece)
    return data.with_decoded_errors(tally, wrong, llrs).in_frames_of(link.frame_rows)


def piece_draws(link: Link, draw_bytes: int) -> int:
    """How many of a frame's draws are sent together, if each takes so much memory."""
    if link.fec is None:
        return link.draws_per_frame
    together = link.rows_together
    return min(max(BATCH_BYTES // (draw_bytes * together), 1) * together, link.draws_per_frame)


def whole_frame_bytes(link: Link, draw_bytes: int) -> int:
    """About the most memory that a frame takes, if sending each of its draws takes so much."""
    size = piece_draws(link, draw_bytes)
    if size == link.draws_per_frame:
        return size * draw_bytes
    tones = TONES if link.channel.fading.doppler else 1
    channel = 64 * link.users * len(link.paths) * link.path_gains * tones
    if link.grid:  # The gains of the subcarriers are worked out for the whole frame.
        channel += 32 * link.users * link.receiver.antennas * link.streams * link.subcarriers
    bits = link.users * link.window + 40 * link.measured * link.symbols * link.bits_per_symbol
    return size * draw_bytes + link.draws_per_frame * channel + link.frame_rows * bits
