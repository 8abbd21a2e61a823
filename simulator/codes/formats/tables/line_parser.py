"""Sort the lines of a table into rows of cells, settings, titles and the gaps between codes."""

import re
from dataclasses import replace
from urllib.parse import unquote

import numpy as np

from simulator.codes.formats.common.conversion import EXACT_FORMATS
from simulator.codes.formats.common.options import ReadOptions, switch, variable_names
from simulator.codes.formats.common.problems import FileProblems
from simulator.codes.formats.tables import latex_source, notation
from simulator.codes.formats.tables.brackets import (
    NAMED,
    Brackets,
    SequenceText,
    stacked_names,
    untitled,
    variable_of,
)
from simulator.codes.formats.tables.parsed_table import ParsedTable, TableRow
from simulator.codes.limits import MAX_LISTED, MAX_ROWS
from simulator.errors import InputError
from simulator.text import plain, shown

_EDGES = " \t,;|\"'\f\v"
_COMMENT = re.compile(r"%|//|#(?!N/A|VALUE!|REF!|DIV/0!|NAME\?|NUM!)")
_FIELD = re.compile(r"#\s*(name|function)\s*=(.*)", re.IGNORECASE)
_SETTING = re.compile(r"\b(q|subcarriers)[ \t\"]*[=:][ \t,;\"]*([^\s,;\")\]]*(?:,[0-9]+)?)", re.I)
_ONE_LABEL = r"(?:code|user|set|c|s)[ _#{^(]{0,3}[0-9]{1,9}[})]? ?[:=]?"
_LABEL = re.compile(_ONE_LABEL, re.IGNORECASE)
_LABELS = re.compile(rf"(?:{_ONE_LABEL}[\s,;|&\"]*)+", re.IGNORECASE)
_SIZE = re.compile(r"(?:[KMLNZmn]|length|seed)\s*[=:]\s*[0-9]+")
_WRAPPED = re.compile(r"Columns? ([0-9]+)(?: (?:through|to|and) [0-9]+)?:?")
_STRUCTURE = re.compile(r"[\[\](){}=:]")
_RULE = re.compile(r"(?:\|?\s*:?-{3,}:?\s*\|)+\s*:?-{3,}:?")


def read_lines(text: str, options: ReadOptions, problems: FileProblems) -> ParsedTable:
    """Text above the first row is a title. Below it, only a comment or a code's label may be."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"the file is past the limit of {MAX_ROWS} lines; use {EXACT_FORMATS}")
    reader = _LineParser(options, problems)
    for number, raw in latex_source.numbered_lines(text):
        reader.read(number, raw)
    return reader.finish()


class _LineParser:
    def __init__(self, options: ReadOptions, problems: FileProblems) -> None:
        self.hex = options.hex
        self.problems = problems
        self.table = ParsedTable()
        self.wanted = variable_names(options.variable) if options.variable else []
        self.brackets = Brackets()
        # What the lines above say of the next row.
        self.next = TableRow(0, np.empty(0, np.int32), 0)
        self.titles: list[tuple[int, str]] = []
        self.first_wrapped = 0
        self.wrapped: int | None = None  # The row that the next one carries on.
        self.first_plain: int | None = None  # The first row with no name or bracket.

    def read(self, number: int, raw: str) -> None:
        if named := _FIELD.fullmatch(raw.strip(_EDGES)):
            self.table.fields[named[1].lower()] = unquote(named[2].strip())
            return
        line = plain(raw).strip(_EDGES)
        whole, *comment = _COMMENT.split(plain(raw), maxsplit=1)
        whole, orders = notation.exponents(untitled(notation.unmarked(whole)))
        body = whole.strip(_EDGES)
        remark = "".join(comment).strip(_EDGES)
        if not line:
            self.next = replace(self.next, gap=self.next.gap + 1)
        elif (_LABELS.fullmatch(body) if body else _LABEL.fullmatch(remark)) and not (
            self.hex and notation.hexadecimal(body)
        ):
            self._label(number, len(_LABEL.findall(body or remark)))
            self.table.ruled |= "&" in body
            self.brackets.name = body.rstrip(" =") if body.endswith("=") else ""
        elif wrapped := _WRAPPED.fullmatch(body):
            if wrapped[1] == "1":
                self.first_wrapped = len(self.table.rows)
            self.wrapped = self.first_wrapped if self.table.rows[self.first_wrapped :] else None
        elif _RULE.fullmatch(body) or body.startswith("```"):  # Markdown.
            pass
        elif body and not _SETTING.match(body) and self._rows(number, whole, body):
            self.table.settings += [(number, "q", order) for order in orders]
            line = remark
        elif body and not (_SETTING.match(body) or _SIZE.fullmatch(body)):
            self._other(number, body)
        self.table.settings += [(number, k.lower(), x) for k, x in _SETTING.findall(line[:1000])]

    def finish(self) -> ParsedTable:
        table = self.table
        problems = self.problems
        if self.brackets.opened and table.rows:
            problems.add(f"a bracket is still open after line {table.rows[-1].line}; close it")
        if self.wanted:
            self._choose()
        elif self.first_plain:
            self._drop_titles(self.first_plain)
        if not table.rows:
            last = "".join(f" (line {line} has {shown(body)})" for line, body in self.titles[-1:])
            problems.add(
                f"there are no rows of chips{last}; write out phases such as 0,1,3,2 or signs, "
                f"++-+, or for hexadecimal use {switch('hex')}"
            )
        for number, body in self.titles if table.rows else []:
            cells = notation.sequences(body)[0]
            computed = self.first_plain is None and re.search(r"[=:].*[\[(][-+0-9]", body)
            alike = len(cells) == len(table.rows[0].cells) and notation.could_be_chips(cells)
            if computed or alike or notation.is_row(cells):
                problems.add(
                    f"line {number}: this may be a title or a damaged row of chips; correct the "
                    f"row, or start the title with #"
                )
        return table

    def _label(self, number: int, across: int = 1) -> None:
        self.next = replace(
            self.next, gap=self.next.gap + 1, labelled=True, heading=number, across=across
        )
        self.wrapped = None

    def _rows(self, number: int, whole: str, body: str) -> bool:
        """Add the rows on a line, if that is all it holds."""
        state = replace(self.brackets)
        pieces = [SequenceText(body, self.brackets.name)]
        structured = bool(state.opened or _STRUCTURE.search(body))
        if structured:
            found = self.brackets.after(whole.strip('"'))
            if found is None or _SIZE.fullmatch(body):
                return False
            state, pieces = found
            if not any(piece.text for piece in pieces) and NAMED.match(body):
                self._label(number)
        elif "&" in body or (self.next.across > 1 and "|" in body):
            parts = [part.strip() for part in re.split("[&|]", body) if part.strip()]
            if len(parts) > 1 and _LABEL.fullmatch(parts[0]):
                self._label(number)
            if len(parts) > 1 and re.fullmatch(r"(?![ijw]$|w[_^\d])[^\W\d][\w^,]*", parts[0]):
                del parts[0]
            pieces = [SequenceText(part) for part in parts]
        elif body[-1] == "." and not re.search(r"\.[\s,;]|\.\.", body):
            pieces = [SequenceText(body[:-1], state.name)]
        read = notation.hexadecimal if self.hex else notation.sequences
        rows = [(read(piece.text) if piece.text else [], piece) for piece in pieces]
        found_cells = [cells for each, _ in rows for cells in each]
        if any(piece.text and not each for each, piece in rows) or not all(
            map(notation.is_row, found_cells)
        ):
            return False
        in_matrix = self.brackets.opened or state.opened or re.search(r"\[.*;.*\]", body)
        if structured and not in_matrix and any(map(_is_scalar, found_cells)):
            return False
        if len(found_cells) > 1 and (self.next.across > 1 or ("&" in body and not structured)):
            sizes = {len(cells) for cells in found_cells}
            if len(sizes) > 1 or (self.next.across == 1 and sizes != {1}):
                return False
            rows = [([[cell for cells in found_cells for cell in cells]], SequenceText(body))]
        if found_cells and not structured and self.first_plain is None:
            self.first_plain = len(self.table.rows)
        for each, piece in rows:
            if not piece.text and len(self.table.rows) and not self.next.labelled:
                self._label(number)
            for cells in each:
                self._add(number, cells, piece)
        if structured and found_cells and not state.opened:
            state.name = ""
        self.brackets = state
        return True

    def _add(self, number: int, cells: list[str], piece: SequenceText) -> None:
        rows = self.table.rows
        numbers = self.table.number(cells)
        if self.wrapped is not None and self.wrapped < len(rows):
            above = rows[self.wrapped]
            rows[self.wrapped] = replace(above, cells=np.concatenate([above.cells, numbers]))
            self.wrapped += 1
        elif len(rows) < MAX_ROWS:
            row = replace(self.next, line=number, cells=numbers, name=piece.name)
            row = replace(row, runs=notation.run_lengths(piece.text, hexadecimal=self.hex))
            rows.append(replace(row, commas="," in piece.text or ";" in piece.text))
        else:
            raise InputError(f"the file is past the limit of {MAX_ROWS} rows; use {EXACT_FORMATS}")
        if self.next.gap:
            self.next = replace(self.next, gap=0, labelled=False)

    def _other(self, number: int, body: str) -> None:
        """A line that is not chips: a title, a statement on other variables, or a mistake."""
        named = NAMED.match(body)
        chosen = named is not None and variable_of(named[1]) in self.wanted
        if (self.wanted and not chosen and not self.brackets.opened) or body.startswith(">>"):
            return
        stacked = stacked_names(body)
        if body == "end" or (stacked and stacked == [row.name for row in self.table.rows]):
            return
        if not self.table.rows and not chosen:
            self.titles.append((number, body))
            self.brackets = Brackets()
            return
        advice = "write the chips out" if named else "remove it"
        self.problems.add(
            f"line {number}: found {shown(body)}, which is not a row of chips; "
            f"{advice}, or start it with #"
        )

    def _drop_titles(self, first: int) -> None:
        """Above plain rows, a list that is unlike them is a title: ``taps = [5 2 0]``."""
        above = self.table.rows[:first]
        below = self.table.rows[first:]
        usual = np.unique(np.concatenate([row.cells for row in below]))
        if all(
            len(row.cells) != len(below[0].cells) or not np.isin(row.cells, usual).all()
            for row in above
        ):
            self.table.rows = below
            self.table.notices.append(
                f"Line {above[0].line} was read as a title, and not as a row of chips."
            )

    def _choose(self) -> None:
        """Keep the rows of the wanted variables, in that order."""
        rows = self.table.rows
        self.table.rows = []
        for name in self.wanted:
            own = [row for row in rows if row.name == name]
            if not own:
                names = list(dict.fromkeys(row.name for row in rows if row.name))
                raise InputError(
                    f"there is no variable {shown(name)}; the file has rows for "
                    f"{', '.join(names[:MAX_LISTED]) or 'no name, so leave variable out'}"
                )
            self.table.rows += [replace(own[0], gap=1), *own[1:]]


def _is_scalar(cells: list[str]) -> bool:
    """A lone number, as in ``zone = 16``, and not packed digits."""
    return len(cells) == 1 and not re.fullmatch(r"[0-9]{3,}|0[0-9]", cells[0])
