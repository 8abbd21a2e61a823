"""How a code's rows are laid out for sending: extended cyclically, or one after another."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Integers


@dataclass(frozen=True)
class Layout:
    """The layout of the rows.

    Attributes:
        extension: Each row is sent with so many of its last chips before it, and as many of its
            first after it. Only the middle is despread.
        gap: If given, the rows go one after another on one carrier, each followed by so many
            silent chips.
    """

    extension: int = 0
    gap: int | None = None

    def shape(self, subcarriers: int, length: int) -> tuple[int, int]:
        """The carriers and the chips that a code of M x L takes.

        >>> Layout(gap=15).shape(4, 32), Layout(extension=15).shape(1, 128)
        ((1, 188), (1, 158))
        """
        length += 2 * self.extension
        return (subcarriers, length) if self.gap is None else (1, subcarriers * (length + self.gap))

    def arrange(self, chips: Complex, *, despreading: bool = False) -> Complex:
        """Lay out ``[code, subcarrier, chip]``; for ``despreading``, with a silent extension.

        >>> Layout(1, 1).arrange(np.array([[[1, 2], [3, 4]]])).tolist()
        [[[2, 1, 2, 1, 0, 4, 3, 4, 3, 0]]]
        """
        if self.extension:
            sides = ((0, 0), (0, 0), (self.extension, self.extension))
            chips = np.pad(chips, sides) if despreading else np.pad(chips, sides, "wrap")
        if self.gap is None:
            return chips
        return np.pad(chips, ((0, 0), (0, 0), (0, self.gap))).reshape(len(chips), 1, -1)

    def shortened(self, length: int) -> "Layout":
        """The layout with no more gap than keeps rows of ``length`` chips from meeting.

        It has the same correlations, with less silence between them.

        >>> Layout(gap=10**6).shortened(32)
        Layout(extension=0, gap=33)
        """
        return self if self.gap is None else Layout(self.extension, min(self.gap, length + 1))

    def equivalent_shifts(self, subcarriers: int, length: int) -> Integers:
        """``[shift]`` from 0: where a serial layout's correlation is in the `shortened` one."""
        stride = self.shape(1, length)[1]
        short_stride = self.shortened(length).shape(1, length)[1]
        # A shift is a whole number of strides, and a rest of at most half a stride either way.
        rests = np.arange(stride) - stride // 2
        short_rests = rests.clip(-(short_stride // 2), short_stride // 2)
        by_row = short_stride * np.arange(subcarriers + 1)[:, None] + short_rests
        return np.asarray(by_row.ravel()[stride // 2 :][: subcarriers * stride])
