"""Match a rival to the first curve: the same users, bandwidth and symbol rate.

A set on M subcarriers with a period of P chips takes M P dimensions for each symbol. A rival on
r M subcarriers has chips that last r times as long, and a period of P / r of them. On a grid the
chips stay as they are, and that rival has 1 / r of the streams instead.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from simulator.config.building.code_cache import CodeCache
from simulator.config.keys.code_settings import CodeSettings, code_model
from simulator.config.keys.rivals import Rival
from simulator.errors import InputError
from simulator.link.channel.parameters import Delays
from simulator.link.grid import Grid
from simulator.link.model import Link
from simulator.link.transmitter.signatures import Signatures

MOST_SHORTENING = 16  # The chips by which a rival may fall short of its period, as a guard.


class Extent(NamedTuple):
    """The subcarriers and chips that a set is sent on.

    Attributes:
        length: The chips of a code as it is sent.
        period: The chips from one symbol to the next.
        chip_duration: How many of the first curve's chips one of these lasts.
    """

    subcarriers: int
    length: int
    period: int
    chip_duration: float = 1.0


def matched_set(
    rival: Rival,
    first: Extent,
    users: int,
    codes: CodeCache,
    low_pmepr: bool = False,
    grid: Grid | None = None,
) -> tuple[CodeSettings, Signatures, Extent]:
    """A rival's entry, its signatures and its extent, at one point.

    Args:
        low_pmepr: Whether the first curve has the row offsets for a low PMEPR. A rival whose
            family has them then gets them too, where its size allows.
        grid: That of the first curve, which the rival shares.

    Raises:
        InputError: With the reason, if its family has no set that fits and holds the users.
    """
    errors = []
    for extent in _extents(rival, first, users, grid):
        size = {"subcarriers": extent.subcarriers, "length": extent.length}
        keys: dict[str, Any] = {"family": rival.family, **size, **rival.keys}
        model = code_model(rival.family)
        offered = low_pmepr and "low_pmepr" in model.model_fields
        for given in [keys | {"low_pmepr": True}, keys] if offered else [keys]:
            entry = model.model_construct(**given)
            try:
                return entry, codes.signatures(entry, users), extent
            except InputError as error:
                errors.append(error)
    if errors:
        raise errors[0]
    dimensions = first.subcarriers * first.period
    if grid and users <= dimensions:
        raise InputError(f"no size for {users} users fits {grid.used_subcarriers} subcarriers")
    raise InputError(f"{users} users need as many subcarriers, but a symbol has {dimensions} chips")


def _extents(rival: Rival, first: Extent, users: int, grid: Grid | None) -> Iterator[Extent]:
    """The extents that a rival may have, with the closest to the first curve's first."""
    dimensions = first.subcarriers * first.period
    counts = [first.subcarriers]
    if rival.family == "ccc":  # It holds one user for each subcarrier.
        most = min(dimensions, grid.used_subcarriers) if grid else dimensions
        enough = np.arange(max(users, first.subcarriers, 2), most + 1)
        counts = enough[dimensions % enough == 0].tolist()
    for subcarriers in counts:
        period = dimensions // subcarriers
        chip_duration = 1.0 if grid else subcarriers / first.subcarriers
        lengths = list(range(period, max(period - MOST_SHORTENING, period // 2), -1))
        if rival.keeps_guard and first.length < first.period:
            lengths.insert(0, max(first.subcarriers * first.length // subcarriers, 1))
        for length in lengths:
            yield Extent(subcarriers, length, period, chip_duration)


def lone_user(link: Link) -> Link:
    """The link with only its wanted user, who keeps that user's code, power and channel."""
    user = link.wanted

    def own(value: Any) -> Any:
        return (value[user],) if isinstance(value, tuple) and value else value

    channel = link.channel
    delays = replace(channel.delays, fixed=own(channel.delays.fixed))
    if not (link.waveform.clocked or link.receiver.estimates_delays):
        delays = Delays()  # The receiver follows a lone user's delay.
    level = (channel.near_far_db,) if user and channel.near_far_db else own(channel.powers_db)
    return replace(
        link,
        signatures=replace(link.signatures, chosen=own(link.signatures.chosen)),
        users=1,
        measured=1,
        wanted=0,
        channel=replace(
            channel,
            delays=delays,
            near_far_db=0.0,
            powers_db=level,
            frequency_offset=own(channel.frequency_offset),
        ),
        receiver=replace(link.receiver, timing_error=own(link.receiver.timing_error)),
    )
