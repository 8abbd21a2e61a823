"""The zone's edge at a point, also in a stored run that does not state it."""

from typing import Any

from simulator.results.model import PointFacts, Results, Row

# With these keys unset or at these values, the edge is that of the codes themselves.
_PLAIN = {
    "link.waveform": "ideal",
    "link.symbol_period": None,
    "channel.direction": "uplink",
    "channel.frequency_offset": 0,
    "channel.fading.subcarriers": "common",
    "channel.fading.paths": None,
    "channel.fading.profile": None,
    "channel.fading.doppler": 0,
}


def stored_edge(run: Results, row: Row, facts: PointFacts) -> dict[str, float]:
    """The edge by its unit. A run that states none has Z - 1 chips, on the plainest link only."""
    if facts.zone_edge is not None or facts.codes is None:
        return facts.zone_edge or {}
    codes = run.codes[facts.codes]
    plain = all(_setting(run, row, key) in (None, value) for key, value in _PLAIN.items())
    return {"chips": codes.zone - 1} if plain and 1 < codes.zone < codes.length else {}


def _setting(run: Results, row: Row, key: str) -> Any:
    for swept in run.swept:
        if f"{key}.".startswith(f"{swept}.") or swept.startswith(f"{key}."):
            return row[swept]
    found: Any = run.config
    for part in key.split("."):
        found = (found or {}).get(part)
    return found
