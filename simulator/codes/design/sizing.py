"""The smallest set that holds some users at some delay, or the reason that there is none."""

from collections.abc import Iterable, Iterator
from math import ceil, isqrt

from simulator.codes.constructions.blocks import Blocks, plan_blocks, reaching, zones_from
from simulator.codes.constructions.cycled import Cycled, cycled_plans, plan_cycled
from simulator.codes.constructions.hadamard import hadamard_factors
from simulator.codes.constructions.primes import divisors, prime_factors
from simulator.codes.constructions.products import length_primes, plan_complete
from simulator.codes.constructions.selection import theorem_sizes
from simulator.codes.limits import MAX_CODE_CHIPS, MAX_DESIGN_SUMS
from simulator.errors import InputError, TooManyUsers


def smallest_plan(
    users: int,
    delay: int,
    subcarriers: int | None,
    length: int | None,
    q: int | None,
    quadratic: bool = False,
) -> Blocks:
    """The set with K >= users and Z > delay that has the fewest chips in a code, M L.

    Ties go to the fewest codes per subcarrier, which leaves the fewest sidelobes, and then to the
    smallest alphabet. ``quadratic`` allows only the sizes of Theorem 2. Cycled blocks are taken
    only where no plain ones fit, so that a stored experiment keeps its set; among them, a set that
    needs a guard at this delay comes last.

    >>> smallest_plan(users=12, delay=7, subcarriers=4, length=None, q=None).shape
    (12, 4, 24)
    """
    zone = delay + 1
    try:
        _check_bounds(users, zone, subcarriers, length)
        if users * zone > MAX_CODE_CHIPS or users**2 * zone > MAX_DESIGN_SUMS:
            raise _too_large(f"a set for {users} users at a delay of {delay}")
        plan = _smallest(users, zone, subcarriers, length, q, quadratic)
        if plan is None:
            raise _no_construction(users, zone, subcarriers, length, q, quadratic)
    except InputError as error:
        held = _capacity(zone, subcarriers, length, q, quadratic) if subcarriers and length else 0
        if 0 < held < users:
            raise TooManyUsers(held, str(error)) from None
        raise
    if not _within_limits(plan):
        count, rows, chips = plan.shape
        raise _too_large(f"the smallest set, {count} codes of {rows} x {chips} chips,")
    return plan


def _smallest(
    users: int,
    zone: int,
    subcarriers: int | None,
    length: int | None,
    q: int | None,
    quadratic: bool,
) -> Blocks | None:
    # Some power of the alphabet's least prime lies within this factor of any number.
    reach = min(prime_factors(q)[0] if q else 2, 16)
    most = max(reach * users, prime_factors(q or 2)[0], 26)
    best = None
    choices = [subcarriers] if subcarriers else range(2, most + 1)
    for rows in choices:
        if quadratic and rows.bit_count() > 1:
            continue
        for width, repeats in _splits(ceil(users / rows), zone, rows, length, q, quadratic):
            if best and (rows * width * repeats, repeats) > _rank(best)[:2]:
                continue
            plan = _plan(rows, width, repeats, q, quadratic)
            if plan and (best is None or _rank(plan) < _rank(best)):
                best = plan
    if best or quadratic:
        return best
    cycled = _cycled(users, zone, choices, length, q)
    unguarded = [plan for plan in cycled if plan.unguarded_zone >= zone]
    return min(unguarded or cycled, key=_rank, default=None)


def _rank(plan: Blocks) -> tuple[int, float, int]:
    count, rows, length = plan.shape
    return rows * length, count / rows, plan.q


def _cycled(
    users: int, zone: int, choices: Iterable[int], length: int | None, q: int | None
) -> list[Cycled]:
    """Candidate sets of cycled blocks, up to the smallest that needs no guard."""
    found = []
    chips = MAX_CODE_CHIPS
    for rows in choices:
        if max(rows * (length or zone), users * zone) > chips:
            break
        if length:
            sizes = [(length, z) for z in divisors(rows * length) if z * users <= rows * length]
        else:
            sizes = list(_cycled_sizes(users, zone, rows, q, chips // rows))
        for size, width in sizes:
            plan = plan_cycled(rows, size, width, q) if width >= zone else None
            if plan and _within_limits(plan):
                found.append(plan)
                if plan.unguarded_zone >= zone:
                    chips = min(chips, rows * size)
    return found


def _cycled_sizes(
    users: int, zone: int, rows: int, q: int | None, longest: int
) -> Iterator[tuple[int, int]]:
    """For each period, the (L, Z) of the shortest set, and of the shortest whose Z divides L."""
    modulus = q or 4 * rows
    if hadamard_factors(rows, modulus) is None:
        return
    for period in divisors(rows):
        fewest = max(period, ceil(users * period / rows))
        shortest = ceil(zone / period)
        most = min(longest // shortest, isqrt(MAX_DESIGN_SUMS))
        for step in {1, period}:
            orders = range(ceil(fewest / step) * step, most + 1, step)
            repeats = next((n for n in orders if not q or hadamard_factors(n, q) is not None), 0)
            for block in reaching(shortest, (1,), length_primes(rows, modulus)) if repeats else ():
                if repeats * block > longest:
                    break
                if plan_complete(rows, block, modulus):
                    yield repeats * block, period * block
                    break


def _within_limits(plan: Blocks) -> bool:
    count, rows, chips = plan.shape
    return rows * chips <= MAX_CODE_CHIPS and count**2 * chips <= MAX_DESIGN_SUMS


def _capacity(zone: int, rows: int, length: int, q: int | None, quadratic: bool) -> int:
    """The most codes of this size that can be built with at least this zone."""
    splits = _splits(1, zone, rows, length, q, quadratic)
    plans = [_plan(rows, *split, q, quadratic) for split in splits]
    if not quadratic and rows * length <= MAX_CODE_CHIPS:
        plans += [each for each in cycled_plans(rows, length, q) if each.zone >= zone]
    return max((plan.shape[0] for plan in plans if plan), default=0)


def _plan(rows: int, zone: int, repeats: int, q: int | None, quadratic: bool) -> Blocks | None:
    plan = plan_blocks(rows, zone, repeats, q)
    return plan if plan and (not quadratic or theorem_sizes(plan)) else None


def _splits(
    repeats: int, zone: int, rows: int, length: int | None, q: int | None, quadratic: bool
) -> Iterator[tuple[int, int]]:
    """Candidates for (Z, R), with at least this zone and these repeats."""
    if length:
        widths = (each for each in divisors(length) if zone <= each <= length // repeats)
        yield from ((each, length // each) for each in widths)
    elif quadratic:
        yield 1 << (max(zone, rows) - 1).bit_length(), 1 << (repeats - 1).bit_length()
    else:
        most = repeats * prime_factors(q)[0] if q else repeats
        for width in zones_from(zone, rows, q)[:16]:
            fitting = (n for n in range(repeats, most + 1) if plan_blocks(rows, width, n, q))
            if found := next(fitting, None):
                yield width, found
                if found == repeats:
                    return


def _check_bounds(users: int, zone: int, subcarriers: int | None, length: int | None) -> None:
    if length and zone > length:
        ccc_fits = not subcarriers or users <= subcarriers
        other = ", or family ccc, which tolerates any delay" if ccc_fits else ""
        raise InputError(
            f"no such set can exist: a delay of {zone - 1} needs a zone of {zone}, and the bound "
            f"Z <= L allows {length}; use a length of {zone} or more{other}",
            "length",
        )
    if subcarriers and length and users * zone > subcarriers * length:
        chips = subcarriers * length
        shorter = f"a delay of at most {chips // users - 1}, " if chips >= users else ""
        raise InputError(
            f"no such set can exist: a delay of {zone - 1} needs a zone of {zone}, and the bound "
            f"K <= floor(M L / Z) allows {chips // zone} codes of {subcarriers} x {length} chips, "
            f"not {users}; use fewer users, {shorter}or M L of at least {users * zone}",
            "length",
        )


def _no_construction(
    users: int,
    zone: int,
    subcarriers: int | None,
    length: int | None,
    q: int | None,
    quadratic: bool,
) -> InputError:
    given = {"subcarriers": subcarriers, "length": length, "q": q}
    asked = ", ".join(f"{key} {value}" for key, value in given.items() if value)
    lead = (
        f"the bound K <= floor(M L / Z) does not forbid {users} users at a delay of {zone - 1} "
        f"with {asked}, but there is no construction for it here"
    )
    if quadratic:
        lead += " from a quadratic function"
    for freed in (["q"], ["length"], ["subcarriers"], ["length", "q"], list(given)):
        kept = [None if key in freed else value for key, value in given.items()]
        keys = [key for key in freed if given[key]]
        if keys and (plan := _smallest(users, zone, kept[0], kept[1], kept[2], quadratic)):
            _, rows, chips = plan.shape
            advice = (
                f"leave out {' and '.join(keys)} to get {rows} x {chips} chips with q = {plan.q}"
            )
            return InputError(f"{lead}; {advice}", keys[0])
    return InputError(lead, "users")


def _too_large(subject: str) -> InputError:
    return InputError(
        f"{subject} is past the designer's limits, K K L <= {MAX_DESIGN_SUMS} and "
        f"M L <= {MAX_CODE_CHIPS}; use fewer users or a shorter delay, or family zccs, which "
        f"does not search",
        "delay",
    )
