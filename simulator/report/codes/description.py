"""What ``code verify`` prints: the measurements, then what the set is and by which bound."""

import textwrap
from collections.abc import Iterator

import numpy as np

from simulator.arrays import Complex
from simulator.codes.analysis.bounds import most_codes, most_type2_codes, widest_odd_binary_zone
from simulator.codes.analysis.verify import Verdict, measured_chips, measurement_rows
from simulator.codes.codeset import CodeSet

_WIDTH = 100
_MOST_LISTED_CODES = 32
_NOT_FOR_PAIRS = "The row 'optimal' counts codes, and does not judge a pair."


def describe(measured: Verdict, codes: CodeSet) -> str:
    """A table of the measurements of ``codes``, and a paragraph for each thing the set is."""
    table = [f"{key:15}{value!s:10} {note}" for key, value, note in measurement_rows(measured)]
    return "\n".join([*table, "", *(_wrapped(text) for text in findings(measured, codes))])


def findings(measured: Verdict, codes: CodeSet) -> list[str]:
    """What the set is good at, each with the bound that it is judged by.

    >>> from simulator import verify
    >>> perfect = CodeSet.from_chips([[[1, 1, 1, -1]]])
    >>> print(*findings(verify(perfect), perfect)[0].split(". "), sep="\\n")
    This is a perfect sequence, with no periodic sidelobe
    It meets the bound K <= floor(M L / Z_periodic) = 1.
    """
    if measured.Z == 0:
        found = ["Two codes correlate at zero shift, so the set has no zone of any kind."]
    elif measured.Z_cross is not None and measured.L > 1:
        found = list(_as_pair(measured, measured_chips(codes)[0][0]))
    else:
        found = list(_as_set(measured))
    found = found or [
        "The codes are orthogonal at zero shift, but no zone reaches further."
        if measured.K > 1
        else "No zone reaches past zero shift."
    ]
    if (measured.K, measured.M) == (2, 1):
        found.append("To judge the two sequences as a pair, make them the two rows of one code.")
    return found


def _as_set(measured: Verdict) -> Iterator[str]:
    count = measured.K
    rows = measured.M
    length = measured.L
    zone = measured.Z
    if zone == length:
        if length > 1:
            yield _without_sidelobes(count, rows)
        return
    if zone > 1:
        yield (
            f"This is a Z-complementary {'code set' if count > 1 else 'set'} with Z = {zone}. "
            if rows > 1
            else f"The aperiodic zone is Z = {zone}. "
        ) + _against(count, most_codes(rows, length, zone), "floor(M L / Z)")
    yield from _periodic(measured)
    if (width := measured.Z_type2) > 1:
        yield f"It has a type-II zone of {width}. " + _against(
            count, most_type2_codes(rows, length, width), "M (L - Z_type2 + 1)"
        )
    if width := measured.Z_symmetric:
        yield f"It has a symmetric zone of {width}. " + _against(
            count, most_codes(rows, length, width + 1), "floor(M L / (Z_symmetric + 1))"
        )
    if len(measured.groups) > 1:
        yield _inter_group(measured)


def _without_sidelobes(count: int, rows: int) -> str:
    if count == rows > 1:
        return "This is a complete complementary code, with no sidelobe. It meets the bound K <= M."
    if rows == 1:
        return "This sequence has no sidelobe."
    kind = "complementary pair" if rows == 2 else "complementary set"
    found = f"This is a {kind}" if count == 1 else f"These are mutually orthogonal {kind}s"
    return f"{found}, with no sidelobe. Only the number of codes is off the bound, K <= M."


def _periodic(measured: Verdict) -> Iterator[str]:
    count = measured.K
    rows = measured.M
    length = measured.L
    width = measured.Z_periodic
    if width <= 1:
        return
    found = f"It has a periodic zone of {width}"
    if count == 1 and width == length:
        kind = "perfect sequence" if rows == 1 else "periodic complementary set"
        found = f"This is a {kind}, with no periodic sidelobe"
    elif rows == 1 < count:
        found = f"This is a periodic ZCZ set with a zone of {width}"
    most = most_codes(rows, length, width)
    yield f"{found}. " + _against(count, most, "floor(M L / Z_periodic)")


def _inter_group(measured: Verdict) -> str:
    groups = measured.groups
    least = min(map(len, groups))
    most = max(map(len, groups))
    sizes = f"{least} to {most}" if least < most else str(most)
    listed = ": " + ", ".join(str(list(group)) for group in groups)
    return (
        f"It is an inter-group complementary set, with {len(groups)} groups of {sizes} "
        f"code{'s' * (most > 1)}"
        + (listed if measured.K <= _MOST_LISTED_CODES else ", which --json lists")
        + f". There can be at most M = {measured.M} groups."
    )


def _against(count: int, most: int, formula: str) -> str:
    if count > most:
        return f"It passes the bound K <= {formula} = {most}, which is for equal magnitudes."
    if count == most:
        return f"It meets the bound K <= {formula} = {most}."
    return f"It has {count} of the {most} codes that the bound K <= {formula} allows."


def _as_pair(measured: Verdict, pair: Complex) -> Iterator[str]:
    length = measured.L
    if length == measured.Z:
        yield "This is a complementary pair (a Golay pair), with no sidelobe."
    else:
        for kind, key, width in (("I", "Z", measured.Z), ("II", "Z_type2", measured.Z_type2)):
            if width > 1:
                found = f"This is a Z-complementary pair of type {kind}, with {key} = {width}. "
                yield found + _pair_against(measured, pair, key, width)
        if measured.Z_periodic == length:
            yield "It is a periodic complementary pair, with no periodic sidelobe."
        elif measured.Z_periodic > 1:
            yield f"It has a periodic zone of {measured.Z_periodic}, of at most L = {length}."
    if width := measured.Z_cross or 0:
        yield (
            f"It is a cross Z-complementary pair with Z_cross = {width}. "
            f"That {'meets' if width == length // 2 else 'is below'} the bound "
            f"Z_cross <= floor(L / 2) = {length // 2}."
        )
    if max(measured.Z, measured.Z_type2) > 1:
        yield _NOT_FOR_PAIRS


def _pair_against(measured: Verdict, pair: Complex, key: str, width: int) -> str:
    widest = widest_odd_binary_zone(pair)
    if widest is None:
        return f"A Golay pair would have {key} = L = {measured.L}."
    bound = f"the bound for binary pairs of odd length, {key} <= (L + 1) / 2 = {widest}"
    if width < widest:
        return f"That is below {bound}."
    if np.isclose(measured.peak_sidelobe / abs(pair[0, 0]) ** 2, 2):
        return f"It meets {bound}. Its sidelobes are the least possible, so it is an optimal pair."
    return f"It meets {bound}, so it is Z-optimal."


def _wrapped(text: str) -> str:
    """One line for each sentence that fits, so that a bound is not split across lines."""
    if len(text) <= _WIDTH:
        return text
    sentences = text.replace(". ", ".\n  ").splitlines()
    return "\n".join(textwrap.fill(each, _WIDTH, subsequent_indent="  ") for each in sentences)
