"""Fingerprints: a point's seed, the key of its stored progress, and an experiment's identity.

None of them sees a key or a field that is left at its default, so adding one changes none.
"""

import contextlib
import hashlib
import inspect
import json
from typing import Any

from simulator.config.keys.code_settings import CodeSettings
from simulator.config.keys.plain_data import Hasher, plain_data
from simulator.config.keys.section import Section, section_of
from simulator.config.keys.settings import Settings
from simulator.experiment.link_record import link_record
from simulator.experiment.usercode import content, is_built_in
from simulator.link.model import Link

# The defaults that stored identities spell out. This never grows: later keys count only when set.
_SPELT_OUT: dict[str, Any] = {
    "seed": 1,
    "engine": "auto",
    "users": 8,
    "measure": "all",
    "link": {
        "modulation": "bpsk",
        "ebn0_db": 8.0,
        "waveform": "ideal",
        "symbols_per_frame": 64,
        "oversampling": 8,
        "fec": {"type": "none", "list_size": 1},
    },
    "channel": {
        "delay": {"model": "uniform", "spread": 0.0, "fractional": False},
        "phase": "random",
        "near_far_db": 0.0,
        "direction": "uplink",
        "frequency_offset": 0.0,
        "fading": {"subcarriers": "common", "doppler": 0.0},
    },
    "receiver": {"type": "matched", "combining": "mrc", "csi": "perfect", "pilot_energy": 8.0},
}


class FunctionHashes:
    """Hashes each of the user's functions once. A built-in one is known by its name alone.

    Attributes:
        found: Each function met so far and its hash, by its ``id``.
    """

    def __init__(self) -> None:
        self.found: dict[int, tuple[Any, str]] = {}

    def __call__(self, function: Any) -> str:
        if is_built_in(function):
            return ""
        if id(function) not in self.found:
            self.found[id(function)] = function, content(function).digest
        return self.found[id(function)][1]


def fingerprint(data: Any) -> str:
    """A short hash of JSON data, blind to the order of keys and to the last digits of floats."""
    rounded = json.loads(
        json.dumps(data), parse_float=lambda text: f"{float(text):.12g}", parse_int=str
    )
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()[:32]


def point_seed(link: Link, seed: int) -> int:
    """A seed that depends on the point's physics, and not on its label, place or engine."""
    return int(fingerprint([seed, link_record(link, plain_data)]), 16)


def point_key(link: Link, seed: int, engine: str, hasher: Hasher) -> str:
    """Equal for two points exactly when the same numerics give them the same tallies."""
    return fingerprint([seed, engine, link_record(link, lambda x: plain_data(x, hasher))])


def config_identity(config: dict[str, Any]) -> str:
    """The fingerprint of a resolved configuration, less its name, labels, stop and swept values."""
    rest = {key: x for key, x in config.items() if key not in ("codes", "sweep")}
    data = _over(_SPELT_OUT, _chosen(rest, Settings)) | {"name": None, "stop": None}
    data["codes"] = [_chosen(entry, CodeSettings) | {"label": None} for entry in config["codes"]]
    return fingerprint([data, sorted(config["sweep"])])


def format_1_hash(function: Any) -> str:
    """A function's hash in format 1, which saw its path, and of an imported one only the text."""
    if is_built_in(function):
        return ""
    import cloudpickle

    digest = hashlib.sha256()
    with contextlib.suppress(OSError, TypeError):
        digest.update(inspect.getsource(function).encode())
    with contextlib.suppress(Exception):  # What cannot be pickled was never stored.
        digest.update(cloudpickle.dumps(function))
    return digest.hexdigest()


def _chosen(data: dict[str, Any], model: type[Section]) -> dict[str, Any]:
    """The keys of a section that are not at their defaults."""
    chosen = {}
    for key, value in data.items():
        field = model.model_fields.get(key)
        if field is None:
            chosen[key] = value
            continue
        section = section_of(field)
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        if section and isinstance(value, dict):
            value = _chosen(value, section)
            default = None if default is None else {}
        if value != plain_data(default):
            chosen[key] = value
    return chosen


def _over(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    sections = (key for key, x in under.items() if isinstance(x, dict))
    return under | over | {key: _over(under[key], over.get(key, {})) for key in sections}
