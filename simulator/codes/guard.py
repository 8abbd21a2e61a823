"""The notice for a set whose zone a stream of symbols keeps only with a guard between them."""


def guard_notices(length: int, zone: int, last_sidelobe: int) -> tuple[str, ...]:
    """A notice if the next symbol interferes at a delay inside the zone, and otherwise none.

    A symbol that is d chips late also meets its neighbour at a shift of L - d.

    Args:
        length, zone: L and Z, in chips.
        last_sidelobe: The largest shift at which a correlation sum is not zero.

    >>> len(guard_notices(6, zone=4, last_sidelobe=4)), guard_notices(8, zone=4, last_sidelobe=4)
    (1, ())
    """
    delay = length - last_sidelobe
    if delay >= zone:
        return ()
    cause = (
        f"The zone of {zone} does not divide the length of {length}"
        if last_sidelobe % zone == 0
        else f"The set has a sidelobe at a shift of {last_sidelobe} of its {length} chips"
    )
    return (
        f"{cause}, so with no guard, neighbouring symbols interfere at a delay of {delay}. A "
        f"link.symbol_period of {length + zone - 1} keeps the whole zone.",
    )
