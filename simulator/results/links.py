"""The curves' links side by side, with what they share said once."""

from collections.abc import Mapping


def link_rows(links: Mapping[str, Mapping[str, str]]) -> list[tuple[str, str, str]]:
    """Rows of a topic, the curves that it holds for, and the phrase. No curve named means all.

    >>> link_rows({"A": {"paths": "one", "zone": "Z = 4"}, "B": {"paths": "one", "zone": "Z = 8"}})
    [('paths', '', 'one'), ('zone', 'A', 'Z = 4'), ('zone', 'B', 'Z = 8')]
    """
    fullest_first = sorted(links.values(), key=len, reverse=True)
    rows = []
    for topic in dict.fromkeys(topic for link in fullest_first for topic in link):
        curves: dict[str, list[str]] = {}
        for label, link in links.items():
            if topic in link:
                curves.setdefault(link[topic], []).append(label)
        for phrase, labels in curves.items():
            rows.append((topic, "; ".join(labels) if len(labels) < len(links) else "", phrase))
    return rows
