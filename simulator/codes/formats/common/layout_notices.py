"""Notices for a file that can be read, but was probably laid out in another way."""

from simulator.arrays import Complex
from simulator.codes.analysis.aperiodic_zone import zone_width
from simulator.codes.codeset import CodeSet
from simulator.codes.formats.common.conversion import with_notices
from simulator.codes.formats.common.options import ReadOptions, option, switch
from simulator.codes.limits import MAX_LAYOUT_CHECK_CHIPS
from simulator.errors import InputError


def with_layout_notices(
    codes: CodeSet, options: ReadOptions, *, flat: bool, printed: bool = False
) -> CodeSet:
    """The same chips, with a notice if they look transposed, or like several sequences in each row.

    Args:
        codes: The set as it was read.
        options: The options that it was read with.
        flat: Whether the file held one matrix of all the rows, and not a matrix for each code.
        printed: Whether the file was a table in text.
    """
    if options.columns:
        return codes
    count, subcarriers, length = codes.shape
    small = count * subcarriers * length <= MAX_LAYOUT_CHECK_CHIPS
    chips = codes.chips if small else None
    zone = 0 if chips is None else zone_or_zero(chips)
    if zone > flat and count == subcarriers * length // zone:
        return codes
    rows = count * subcarriers if flat else subcarriers
    # A whole Gold set has 2^n + 1 sequences of 2^n - 1 chips, and never the other way round.
    gold = rows > 3 and length == rows + 2 and not rows & (rows + 1)
    transposed = flat and not zone and (rows >= 2 * length or gold) and not length % subcarriers
    if chips is not None and length > 1 and not transposed:
        if flat and not length % subcarriers:
            swapped = chips.reshape(rows, length).T.reshape(-1, subcarriers, rows)
            transposed = zone_or_zero(swapped) > max(1, 2 * zone)
        elif not flat and rows > length:
            transposed = zone_or_zero(chips.swapaxes(1, 2)) > max(1, zone)
    read = read_as(count, subcarriers, length)
    if transposed:
        advice = (
            f"{read}, but its {rows} x {length} matrix looks transposed. If each sequence runs "
            f"down a column, use {switch('columns')}."
        )
        return with_notices(codes, [advice])
    if printed and chips is not None and not length % 2 and zone <= length // 2:
        halves = chips.reshape(count, subcarriers, 2, -1).swapaxes(1, 2)
        split_zone = zone_or_zero(halves.reshape(2 * count, subcarriers, -1))
        if split_zone > 1 and 2 * count == subcarriers * length // 2 // split_zone:
            advice = (
                f"{read}, but its left and right halves make an optimal set of {2 * count}. If "
                f"two codes stand side by side, put labels such as 'C0 C1' on a line above them."
            )
            return with_notices(codes, [advice])
    unsaid = options.length is None and not any("--length" in x for x in codes.notices)
    if unsaid and flat and chips is not None and subcarriers > 1 and not length % subcarriers:
        cut_length = length // subcarriers
        cut_zone = zone_or_zero(chips.reshape(-1, subcarriers, cut_length))
        if cut_zone > 1 and count * subcarriers == length // cut_zone:
            advice = (
                f"{read}, but its rows, cut in {subcarriers}, make an optimal set. If each row "
                f"holds a whole code, use {option('length', cut_length)}."
            )
            return with_notices(codes, [advice])
    return codes


def zone_or_zero(chips: Complex) -> int:
    """The zone, or 0 where a code is empty or there are too many codes to be orthogonal."""
    try:
        return zone_width(chips) if len(chips) <= chips[0].size else 0
    except InputError:
        return 0


def read_as(count: int, subcarriers: int, length: int) -> str:
    """The opening of a notice on how a file was understood.

    >>> read_as(1, 2, 16)
    'This was read as 1 code of 2 x 16 chips'
    """
    codes = "code" if count == 1 else "codes"
    return f"This was read as {count} {codes} of {subcarriers} x {length} chips"
