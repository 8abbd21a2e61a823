"""Cut the lines of a table into sequences of a stated length, and notice where one is needed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simulator.codes.codeset import CodeSet
from simulator.codes.formats.common.conversion import sequences_in
from simulator.codes.formats.common.layout_notices import read_as, zone_or_zero
from simulator.codes.formats.common.options import ReadOptions, option, switch
from simulator.codes.formats.tables.parsed_table import ParsedTable, TableRow
from simulator.codes.limits import MAX_LAYOUT_CHECK_CHIPS, MAX_ROWS
from simulator.errors import InputError

_DIGIT_BITS = 4


def cut_rows(table: ParsedTable, options: ReadOptions) -> None:
    """Give each sequence of ``options.length`` chips a row, and drop hexadecimal padding."""
    if options.length is None:
        return
    padding = -options.length % _DIGIT_BITS if options.hex and not options.columns else 0
    width = options.length + padding
    rows: list[TableRow] = []
    for row in table.rows:
        if padding and len(row.cells) % width:
            raise InputError(
                f"line {row.line} has {len(row.cells) // _DIGIT_BITS} digits, but a sequence of "
                f"{options.length} chips takes {width // _DIGIT_BITS}; correct length, or write "
                f"the leading zeros"
            )
        count = sequences_in(len(row.cells), width, f"line {row.line}")
        if len(rows) + count > MAX_ROWS:
            raise InputError(f"the table is past the limit of {MAX_ROWS} sequences")
        first, *others = row.cells.reshape(count, width)
        rows.append(replace(row, cells=first))
        rows += [replace(row, cells=cells, gap=0, labelled=False) for cells in others]
    table.rows = rows
    if padding:
        _drop_padding(table, padding, at_end=options.pad_end)


def _drop_padding(table: ParsedTable, padding: int, *, at_end: bool) -> None:
    """Padding is all 0 or all 1. Anything else is chips, and dropping them would be a mistake."""
    dropped = slice(-padding, None) if at_end else slice(padding)
    kept = slice(-padding) if at_end else slice(padding, None)
    side = "end" if at_end else "front"
    ones = np.stack([row.cells[dropped] for row in table.rows]) != table.words.get("+", -1)
    if ones.any() and not ones.all():
        advice = "at the front, leave out" if at_end else "at the end, use"
        raise InputError(
            f"line {table.rows[ones.any(axis=1).argmax()].line}: the {padding} bits of padding at "
            f"the {side} are not 0; correct length or, if the padding is {advice} "
            f"{switch('pad_end')}"
        )
    if ones.all():
        table.notices.append(
            f"The bits that were dropped from the {side} of each sequence are 1, and not 0. Check "
            f"that they are padding; {switch('pad_end')} chooses the side."
        )
    table.rows = [replace(row, cells=row.cells[kept]) for row in table.rows]


def length_notices(codes: CodeSet, table: ParsedTable, options: ReadOptions) -> Iterator[str]:
    """Where a table that was read with no length looks padded, or has several sequences a line."""
    count, subcarriers, length = codes.shape
    if options.length or options.columns:
        return
    read = read_as(count, subcarriers, length)
    chips = codes.chips if count * subcarriers * length <= MAX_LAYOUT_CHECK_CHIPS else None
    run = _common_run(table.rows, length)
    runs = length // run
    if runs > 1:
        zones = [] if chips is None else [zone_or_zero(chips.reshape(-1, runs, run))]
        if chips is not None and subcarriers > 1:
            zones.append(zone_or_zero(chips.reshape(-1, subcarriers, run)))
        if runs == subcarriers or max(zones, default=0) > 1:
            yield (
                f"{read}, but each line has {runs} runs of {run}. If each run is a sequence, use "
                f"{option('length', run)}{', less any padding' if options.hex else ''}."
            )
            return
    if not options.hex or chips is None:
        return
    # A set with no zone cannot bear padding out, but zeros that many rows share are sign enough.
    zone = zone_or_zero(chips)
    guesses = []
    for padding in range(1, _DIGIT_BITS):
        for at_end in (False, True):
            dropped = chips[..., -padding:] if at_end else chips[..., :padding]
            kept = chips[..., :-padding] if at_end else chips[..., padding:]
            if (dropped.real > 0).all():
                gain = zone_or_zero(kept) - zone
                if gain > 0 or (zone <= 1 and padding > 1 and dropped.size >= 4):
                    guesses.append((gain, padding, not at_end))
    if guesses:
        _, padding, in_front = max(guesses)
        yield (
            f"{read}, but every row has {padding} bits of 0 at its "
            f"{'front' if in_front else 'end'}. If those are padding, use "
            f"{option('length', length - padding)}"
            f"{'' if in_front else ' and ' + switch('pad_end')}."
        )


def _common_run(rows: list[TableRow], length: int) -> int:
    """The chips in a run, if all rows are made of runs of one size; otherwise the whole length."""
    sizes = {size for row in rows for size in row.runs}
    whole = all(sum(row.runs) == length for row in rows)
    return sizes.pop() if whole and len(sizes) == 1 else length
