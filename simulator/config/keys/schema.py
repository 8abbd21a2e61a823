"""The configuration as a JSON Schema, generated from the models, for completion in editors."""

from typing import Any

from simulator.codes.families import FAMILIES
from simulator.config.keys import values as v
from simulator.config.keys.code_settings import OWN_SECTIONS, code_model
from simulator.config.keys.impairments import impairment_keys
from simulator.config.keys.numbers import RANGE_KEYS
from simulator.config.keys.rivals import RIVAL_KEYS, RivalSettings
from simulator.config.keys.section import keys_of
from simulator.config.keys.settings import Settings
from simulator.config.limits import MOST_CURVES


def json_schema() -> dict[str, Any]:
    """A schema of the standard spelling of every key."""
    schema = Settings.model_json_schema()
    channel = schema["$defs"]["ChannelSettings"]
    channel["additionalProperties"] = False
    for name, info in impairment_keys().items():
        manual = {"description": info.description, "examples": info.examples}
        channel["properties"][name] = info.metadata[0].schema | manual
    by_family = []
    for family in FAMILIES:
        entry = code_model(family).model_json_schema()
        for name in set(OWN_SECTIONS) - code_model(family).taken:
            entry["properties"][name] |= {"$ref": schema["properties"][name]["$ref"]}
        entry["patternProperties"] = {rf"^({'|'.join(OWN_SECTIONS)})\.": {}}
        named = {"properties": {"family": v.choice([family]).schema}, "required": ["family"]}
        by_family.append({"if": named, "then": entry})
    keys = RivalSettings.model_json_schema()["properties"]
    rival = {
        "required": ["rival"],
        "properties": {name: keys[name] for name in RIVAL_KEYS},
        "additionalProperties": False,
    }
    schema["properties"]["codes"] = {
        "description": "The code sets, one curve each.",
        "type": "array",
        "minItems": 1,
        "maxItems": MOST_CURVES,
        "items": {
            "type": "object",
            "anyOf": [{"required": ["family"]}, rival],
            "properties": {"family": v.choice(FAMILIES).schema},
            "allOf": by_family,
        },
    }
    ends = {name: {"type": ["number", "string"]} for name in RANGE_KEYS}
    values = {"properties": ends, "required": ["start", "stop"], "additionalProperties": False}
    schema["properties"]["sweep"] = {
        "description": "Values for any dotted keys. Several form a grid; the first is the x axis.",
        "type": "object",
        "properties": {
            key: values | {"description": info.description}
            for key, info in keys_of(Settings)
            if key != "name"
        },
        "patternProperties": {
            r"^codes\.|^(link|channel|receiver|stop)(\.(fec|pulse|amplifier|delay|fading))?$": {}
        },
        "additionalProperties": False,
    }
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    about = {"title": "mccdma experiment", "description": "A link simulation to run or sweep."}
    return head | schema | about | {"required": ["codes"]}
