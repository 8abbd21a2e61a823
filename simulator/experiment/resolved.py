"""The configuration as it is stored with results, and the identity that is hashed from it."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from simulator.config.building.code_cache import CodeCache
from simulator.config.keys.plain_data import Hasher, plain_data
from simulator.config.keys.settings import Settings
from simulator.config.validation.axes import Axis
from simulator.config.validation.points import Validated
from simulator.errors import InputError
from simulator.experiment.fingerprint import config_identity
from simulator.experiment.stopping import bit_limits


def resolved_config(
    config: Validated, used: list[Settings], codes: CodeCache, labels: list[str]
) -> dict[str, Any]:
    """The configuration with its defaults, labels and absolute paths, which can be run again.

    Args:
        used: The settings of every point and curve.
    """
    data = _settings_data(config.base.settings, config.axes, used)
    entries = zip(labels, _entries(config, codes), strict=True)
    data["codes"] = [{"label": label} | plain_data(entry) for label, entry in entries]
    data["sweep"] = {axis.key: plain_data(axis.values) for axis in config.axes}
    for axis in config.axes:
        if axis.key.endswith(".path"):
            data["sweep"][axis.key] = [codes.absolute(path) for path in axis.values]
    return dict(_with_matrices(data, codes.absolute))


def identity_of(config: Validated, used: list[Settings], codes: CodeCache, hasher: Hasher) -> str:
    """The experiment's identity, in which files and functions count by their content."""
    data = _settings_data(config.base.settings, config.axes, used, hasher)
    data["sweep"] = [axis.key for axis in config.axes]
    data["codes"] = plain_data(_entries(config, codes), hasher)
    for entry in data["codes"]:
        if "path" in entry and Path(entry["path"]).is_file():
            entry["path"] = _file_digest(entry["path"])
    lifts = {x.link.fec.lift for x in used} - {None}
    one_lift = len(lifts) == 1 and not any(axis.key.endswith(".lift") for axis in config.axes)
    if one_lift:  # The lifted matrix then stands for both keys, as its alist would.
        data["link"]["fec"].pop("lift", None)

    def content(path: str) -> str:
        for lift in (None, *(lifts if one_lift else ())):
            with suppress(InputError):
                return codes.matrix(path, lift).digest
        if lifts and Path(codes.absolute(path)).is_file():  # A base matrix with several lifts.
            return _file_digest(codes.absolute(path))
        return ""  # The sweep or the curves replace it everywhere.

    return config_identity(_with_matrices(data, content))


def _file_digest(path: str) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _entries(config: Validated, codes: CodeCache) -> list[dict[str, Any]]:
    """The keys that are set in each entry under ``codes``."""
    entries = (dict(entry) | codes.resolved(entry) for entry, _ in config.base.curves if entry)
    return [{key: x for key, x in entry.items() if x is not None} for entry in entries]


def _settings_data(
    settings: Settings, axes: list[Axis], used: list[Settings], hasher: Hasher | None = None
) -> dict[str, Any]:
    """The settings as data, with each default spelt out unless that would change some point."""
    data: dict[str, Any] = plain_data(settings, hasher)
    swept = " ".join(axis.key for axis in axes)
    model = settings.channel.fading.chosen_model
    defaults = (x.channel.fading.chosen_model for x in used if not x.channel.fading.model)
    model_may_vary = re.search(r"channel( |$)|fading( |$)|profile", swept)
    if all(each == model for each in defaults) and not model_may_vary:
        data["channel"]["fading"] = {"model": plain_data(model)} | data["channel"]["fading"]
    if "ebn0_db" not in settings.link.model_fields_set and any(
        x.link.esn0_db is not None for x in (settings, *used)
    ):
        del data["link"]["ebn0_db"]
    if "window" not in settings.receiver.model_fields_set:
        del data["receiver"]["window"]
    if "band_phase" not in settings.channel.model_fields_set:  # Typing it silences a notice.
        del data["channel"]["band_phase"]
    if "stop" not in swept:
        least, most = bit_limits(settings.stop)
        data["stop"] |= {"max_bits": most} | ({"min_bits": least} if least < most else {})
    return data


def _with_matrices(data: Any, convert: Callable[[str], str], key: str = "") -> Any:
    """Plain data with each matrix's path converted: in the link, in a curve or in the sweep.

    >>> _with_matrices({"sweep": {"link.fec": [{"matrix": "h"}]}, "name": "h"}, str.upper)
    {'sweep': {'link.fec': [{'matrix': 'H'}]}, 'name': 'h'}
    """
    if isinstance(data, dict):
        return {name: _with_matrices(x, convert, f"{key}.{name}") for name, x in data.items()}
    if isinstance(data, list):
        return [_with_matrices(each, convert, key) for each in data]
    return convert(data) if isinstance(data, str) and key.endswith(".link.fec.matrix") else data
