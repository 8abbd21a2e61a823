"""Write docs/options.md from the configuration's models.

python experiments/options.py
"""

import json
from pathlib import Path

from simulator.config.keys.code_settings import CodeSettings
from simulator.config.keys.plain_data import plain_data
from simulator.config.keys.section import keys_of
from simulator.config.keys.settings import Settings

PAGE = Path(__file__).parents[1] / "docs" / "options.md"
HEAD = """\
# Options

Generated from the models by `python experiments/options.py`. A time is in chips or has a unit
(`300 ns`), and a frequency is in cycles per chip or has one (`200 Hz`). Each family's own keys are
in [Codes](codes.md), and [Comparing](comparing.md) has the entries that name a `rival`.
"""


def typed(value: object) -> str:
    """A value as one would type it."""
    whole = isinstance(value, float) and value.is_integer()
    return "`" + json.dumps(int(value) if whole else value).replace('"', "") + "`"


def page() -> str:
    sections: dict[str, list[str]] = {}
    for key, info in [*keys_of(Settings), *keys_of(CodeSettings, "codes.")]:
        section, _, name = key.partition(".") if "." in key else ("", "", key)
        default = "required" if info.is_required() else typed(plain_data(info.default))
        default = "unset" if info.default is None else default
        cells = f"`{name}`", info.metadata[0].name, default, typed(info.examples[0])
        sections.setdefault(section, []).append(f"| {' | '.join(cells)} | {info.description} |\n")
    titles = {"": "At the top", "codes": "In each entry of `codes`"}
    return HEAD + "".join(
        f"\n## {titles.get(section, f'Under `{section}`')}\n\n"
        f"| key | type | default | example | meaning |\n|---|---|---|---|---|\n{''.join(rows)}"
        for section, rows in sections.items()
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
