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

This page lists every key of a [configuration](configuration.md), with its values and default.
A dot in a name means nesting, so `delay.spread` under `channel` is written like this, here in
[chips](configuration.md#units):

```yaml
codes: [{family: paper}]
channel:
  delay: {spread: 8}
```

Where a default is blank, the key is optional and the last column gives any value used instead.
Each family's own keys are in [Codes](codes.md), and `rival` is in [Comparing](comparing.md).
`python experiments/options.py` generates this page.
"""


def typed(value: object) -> str:
    """A value as one would type it."""
    whole = isinstance(value, float) and value.is_integer()
    return "`" + json.dumps(int(value) if whole else value).replace('"', "") + "`"


def accepted(kind: str) -> str:
    """A key's type as its error messages word it, shortened for a table."""
    return kind.replace("a whole number from", "integer from").replace("a number from ", "")


def page() -> str:
    sections: dict[str, list[str]] = {}
    for key, info in [*keys_of(Settings), *keys_of(CodeSettings, "codes.")]:
        section, _, name = key.partition(".") if "." in key else ("", "", key)
        default = "required" if info.is_required() else typed(plain_data(info.default))
        default = "" if info.default is None else default
        cells = f"`{name}`", accepted(info.metadata[0].name), default, typed(info.examples[0])
        sections.setdefault(section, []).append(f"| {' | '.join(cells)} | {info.description} |\n")
    titles = {"": "At the top", "codes": "In each entry of `codes`"}
    return HEAD + "".join(
        f"\n## {titles.get(section, f'Under `{section}`')}\n\n"
        f"| key | values | default | example | meaning |\n|---|---|---|---|---|\n{''.join(rows)}"
        for section, rows in sections.items()
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
