"""Names and brackets around sequences: ``a = (+++-),`` or ``C = [1 1; 1 -1];``."""

import re
from dataclasses import dataclass, field, replace

from simulator.codes.notation import CLOSING_BRACKETS

_NAME = r"[^\W\d][\w^]{0,40}(?:(?<=_\d),\d+)?'?(?: ?[({\[][\w:, ]{1,20}[)}\]])?"
NAMED = re.compile(rf"({_NAME}) ?\s*[=:]")
_TOKEN = re.compile(rf"(?<![\w.])({_NAME})\s{{0,8}}[=:]|([\[\](){{}};])")
_ROW_TITLE = re.compile(
    r"(?:(?:sequence|seq|row|subcarrier)\.? ?\w{1,4}|[0-9]{1,4}): ", re.IGNORECASE
)
_BEFORE_SIGNS = re.compile(r"(?:[a-hk-zA-Z](?:_?[0-9]+)?|\([0-9]+\))\s+(?=[-+]{2}[-+0ij ]*$)")
_FILLER = re.compile(r"(?:[\s,.&]|and|(?:np\.|numpy\.)?array)*")


def variable_of(name: str) -> str:
    """A name without its index.

    >>> variable_of("C(1,:)")
    'C'
    """
    return re.split(r"[ ({\[]", name)[0]


def untitled(line: str) -> str:
    """A row without a title that only counts it.

    >>> untitled("Sequence A: ++-+"), untitled("(1) ++-+")
    ('++-+', '++-+')
    """
    found = _ROW_TITLE.match(line) or _BEFORE_SIGNS.match(line)
    return line[found.end() :] if found else line


def stacked_names(line: str) -> list[str]:
    """The variables that a statement such as ``C = [a; b]`` stacks, or else none."""
    found = re.fullmatch(r"\w+ ?= ?\[([\w; ]+)\]", line)
    return found[1].replace(" ", "").split(";") if found else []


@dataclass(frozen=True)
class SequenceText:
    """The text of one row, with its name. An empty text marks the end of a matrix."""

    text: str
    name: str = ""


@dataclass
class Brackets:
    """Follows brackets from line to line.

    Attributes:
        opened: Each open bracket, with the number of rows that came before it.
        rows: The rows so far.
        name: The last name given.
        carried: The start of a row that goes on in the next line.
    """

    opened: list[tuple[str, int]] = field(default_factory=list)
    rows: int = 0
    name: str = ""
    carried: str = ""

    def after(self, line: str) -> tuple["Brackets", list[SequenceText]] | None:
        """The state after a line, and its rows; ``None`` if the line computes, or is prose.

        >>> [piece.text for piece in Brackets().after("C = [1 1; 1 -1];")[1]]
        ['1 1', '1 -1', '']
        >>> print(Brackets().after("b = -[1 1]"))
        None
        """
        state = replace(self, opened=list(self.opened), carried="")
        line = f"{self.carried} {line}"
        pieces = []
        start = 0
        closed = False

        def take(text: str, is_row: bool) -> bool:
            if _FILLER.fullmatch(text):
                return True
            state.rows += 1
            text = re.sub(r"(?:[\s,]+and|(?<![0-9])\.)?[\s,]*$", "", text.replace("&", " "))
            pieces.append(SequenceText(text.strip(" ,\t'\""), variable_of(state.name)))
            return is_row

        for token in _TOKEN.finditer(line):
            mark = token[2]
            if not take(line[start : token.start()], not closed and mark not in CLOSING_BRACKETS):
                return None
            start = token.end()
            closed = mark in CLOSING_BRACKETS.values()
            if token[1]:
                state.name = token[1]
            elif mark in CLOSING_BRACKETS:
                state.opened.append((mark, state.rows))
            elif closed:
                if not state.opened or CLOSING_BRACKETS[state.opened[-1][0]] != mark:
                    return None
                if state.rows - state.opened.pop()[1] > 1:
                    pieces.append(SequenceText(""))
        rest = line[start:].rstrip()
        kinds = "".join(bracket for bracket, _ in state.opened)
        wraps = rest.endswith(("...", ",")) or kinds.endswith("[[")
        if kinds and wraps and not closed and not _FILLER.fullmatch(rest):
            if rest.endswith(",") and kinds.lstrip("{") == "[":
                return None  # MATLAB would end the row here, and Python would not.
            state.carried = rest.removesuffix("...")
        elif not take(rest if kinds else rest.rstrip("."), not closed):
            return None
        return state, pieces
