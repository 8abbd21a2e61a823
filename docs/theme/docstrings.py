"""A Griffe extension for two habits of our docstrings that Google's style does not have."""

import re

import griffe

DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.M)
SHARED_LINE = re.compile(r"^    (\w+(?:, \w+)+):( .*(?:\n {8}.*)*)", re.M)


class PlainDocstrings(griffe.Extension):
    """Show a bare doctest as code, and give each name in ``a, b: Text.`` an entry of its own."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            text = SHARED_LINE.sub(_one_name_a_line, obj.docstring.value)
            obj.docstring.value = DOCTEST.sub(r"```pycon\n\g<0>\n```", text)


def _one_name_a_line(match: re.Match[str]) -> str:
    return "\n".join(f"    {name}:{match[2]}" for name in match[1].split(", "))
