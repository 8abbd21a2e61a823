"""The configuration as it is stored with results, and the identity that is hashed from it."""

import re
from collections.abc import Callable
from typing import Any

from simulator.config.building.code_cache import CodeCache
from simulator.config.keys.files import CODE_FILE, FileType, file_type_of
from simulator.config.keys.plain_data import Hasher, plain_data
from simulator.config.keys.section import keys_of
from simulator.config.keys.settings import Settings
from simulator.config.validation.axes import Axis
from simulator.config.validation.points import Validated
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
    entries = zip(labels, _entries(config), strict=True)
    data["codes"] = [{"label": label} | plain_data(entry) for label, entry in entries]
    data["sweep"] = {axis.key: plain_data(axis.values) for axis in config.axes}
    return dict(_with_files(data, lambda key, path: codes.files.absolute(path)))


def identity_of(config: Validated, used: list[Settings], codes: CodeCache, hasher: Hasher) -> str:
    """The experiment's identity, in which files and functions count by their content."""
    data = _settings_data(config.base.settings, config.axes, used, hasher)
    data["sweep"] = [axis.key for axis in config.axes]
    data["codes"] = plain_data(_entries(config), hasher)
    kinds = _file_keys()
    options = {key: _reading_options(key, kind, used) for key, kind in kinds.items()}
    read_one_way = set()
    for key, found in options.items():
        swept = any(axis.key.rpartition(".")[2] in found for axis in config.axes)
        if not found or swept or any(len(values) > 1 for values in found.values()):
            continue
        # The file is read in one way, so its contents stand for the keys that say how, too. A base
        # matrix with its lift is then the same experiment as the alist of the lifted matrix.
        read_one_way.add(key)
        section = _section_of(key, data)
        for name in found:
            section.pop(name, None)

    def content(key: str, path: str) -> str:
        return codes.files.fingerprint(kinds[key], path, options[key], key in read_one_way)

    return config_identity(_with_files(data, content))


def _file_keys() -> dict[str, FileType]:
    """The type of each dotted key that names a file."""
    kinds = {key: file_type_of(field) for key, field in keys_of(Settings)}
    return {"codes.path": CODE_FILE} | {key: kind for key, kind in kinds.items() if kind}


def _reading_options(key: str, kind: FileType, used: list[Settings]) -> dict[str, list[Any]]:
    """The values that the points give to each key that says how to read a file, if any do."""
    found = {}
    for name in kind.options:
        values = (getattr(_section_of(key, settings), name, None) for settings in used)
        if distinct := [value for value in dict.fromkeys(values) if value is not None]:
            found[name] = distinct
    return found


def _section_of(key: str, settings: Any) -> Any:
    """The section that holds a dotted key, in the settings or in their plain data."""
    for name in key.split(".")[:-1]:
        is_data = isinstance(settings, dict)
        settings = settings.get(name, {}) if is_data else getattr(settings, name, None)
    return settings


def _with_files(data: dict[str, Any], convert: Callable[[str, str], str]) -> Any:
    """Plain data with each file's path converted: in the settings, in a curve or in the sweep.

    Args:
        convert: Gets the key as it is declared, and the path.

    >>> data = {"sweep": {"link.fec": [{"matrix": "h"}]}, "codes": [{"path": "c"}], "name": "h"}
    >>> _with_files(data, lambda key, path: path.upper())
    {'sweep': {'link.fec': [{'matrix': 'H'}]}, 'codes': [{'path': 'C'}], 'name': 'h'}
    """
    file_keys = _file_keys()

    def converted(value: Any, key: str) -> Any:
        if isinstance(value, dict):
            return {name: converted(each, f"{key}.{name}") for name, each in value.items()}
        if isinstance(value, list):
            return [converted(each, key) for each in value]
        # A curve's own sections have the keys of the experiment's.
        key = re.sub(r"^\.(sweep\.)?(codes\.)(\d+\.)?|^\.(sweep\.)?", r"\2", key)
        declared = key if key in file_keys else key.removeprefix("codes.")
        if isinstance(value, str) and declared in file_keys:
            return convert(declared, value)
        return value

    return converted(data, "")


def _entries(config: Validated) -> list[dict[str, Any]]:
    """The keys that are set in each entry under ``codes``."""
    entries = (entry for entry, _ in config.base.curves if entry)
    return [{key: x for key, x in entry if x is not None} for entry in entries]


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
