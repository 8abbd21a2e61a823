"""Rows of text as the HTML table that a notebook shows."""

from collections.abc import Sequence
from html import escape

from simulator.text import printable

Cells = Sequence[Sequence[str]]
GAP = "..."
MOST_ROWS = 60
MOST_NOTES = 10
MOST_CHARACTERS = 600
_NUMBER = 'style="text-align:right;white-space:nowrap"'


def html_table(title: str, rows: Cells, notes: Sequence[str] = (), left: Sequence[int] = ()) -> str:
    """A table with all its text escaped. Of a long one, only the first and last rows are shown.

    Args:
        title: A line above the table.
        rows: The headings, and then the rows.
        notes: Sentences below the table.
        left: The columns that hold words, and are aligned to the left.
    """
    headings, *body = rows
    if len(notes) > MOST_NOTES:
        notes = [*notes[:MOST_NOTES], f"There are {len(notes) - MOST_NOTES:,} more notices."]
    if len(body) > MOST_ROWS:
        notes = [f"These are the first and last 10 of {len(body):,} rows.", *notes]
        body = [*body[:10], [GAP] * len(headings), *body[-10:]]

    def line(tag: str, cells: Sequence[str]) -> str:
        styles = ['style="text-align:left"' if x in left else _NUMBER for x in range(len(cells))]
        each = (f"<{tag} {x}>{_safe(y)}</{tag}>" for x, y in zip(styles, cells, strict=True))
        return f"<tr>{''.join(each)}</tr>"

    # The classes keep MathJax from reading a label with dollar signs as a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto">'
        f"<p><b>{_safe(title)}</b></p>"
        f'<table style="margin-left:0;table-layout:auto"><thead>{line("th", headings)}</thead>'
        f"<tbody>{''.join(line('td', row) for row in body)}</tbody></table>"
        f"{''.join(f'<p>{_safe(note)}</p>' for note in notes)}</div>"
    )


def counted(count: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "row"), counted(4096, "code")
    ('1 row', '4,096 codes')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _safe(text: str) -> str:
    if len(text) > MOST_CHARACTERS:
        text = text[:MOST_CHARACTERS] + GAP
    return escape(printable(text))
