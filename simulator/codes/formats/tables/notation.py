"""One sequence as papers and programs print it: signs, overbars, powers and complex numbers."""

import re

from simulator.text import NUMBER

_REAL = re.compile(NUMBER)
_COMPLEX = re.compile(rf"\(?(?:{NUMBER}(?=[-+]))?(?:{NUMBER}|[-+]?)[ijIJ]\)?")
_NUMERIC = re.compile(r"[-+]*(?:[0-9.][-+0-9.,eij]*|nan|inf|[ij])?", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?")
_SIGNS = re.compile(r"(?=.*[-+ij])[-+0ij \t]+")
_SIGN_GROUP = re.compile(r"\s*(?=.*[-+])[-+0ij][-+0ij ]*[-+0ij]\s*")
_ONE_SIGN = re.compile(r"[-+0]|[-+]?[ij]")
POWER = re.compile(r"[-+]?w(?:_?(?P<order>[0-9]{1,5}))?(?:\^(?P<power>-?[0-9]{1,9}))?")

_BAR = "\N{COMBINING MACRON}"
_UNSIGNED = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_LOWERED = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_STYLE = r"\\(?:math(?:bf|rm|it|tt|sf|cal|bb)|text(?:bf|rm|it|tt)?|boldsymbol|bm|mbox)"
_MARKUP = re.compile(r"[\\$~{ωξζ\u0304\u0305⁰¹²³⁴-⁹₀-₉īȷ]")
_UNMARKED = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"\$|\\[()\[\]!]|\\(?:left|right|[bB]igg?[lr]?|bf|rm|tt|hfill?)(?![a-zA-Z])", ""),
        (r"\\[hv]?phantom\{[^{}]*\}", ""),
        (r"\\[,;: ]|~|\\q?quad|\\hspace\{[^{}]*\}", " "),
        (rf"{_STYLE} ?\{{([^{{}}]*)\}}", r"\1"),
        (r"\\([ij])math ?", r"\1"),
        (r"(?:\\(?:omega|xi|zeta)(?![a-zA-Z])|[ωξζ])", "w"),
        (r"([_^]) ?\{ ?(-?[\w,]+) ?\}", r"\1\2"),
        (r"\\([{}])", r"\1"),
    )
]
_OVERBAR = re.compile(r"\\(?:bar|overline) ?(?:\{([0-9ij ]+)\}|([0-9ij]))")
_ROOT_OF_LIST = re.compile(
    r"(?:\bw(?:_?(?P<order>[0-9]{1,5}))?|(?P<two>\(-1\))|\b(?P<four>1?[ij])) ?\.?\^ ?"
    r"(?:\{ ?(?P<braced>[\[(][^{}]*[\])]) ?\}|\{(?P<bare>[0-9, ]+)\}|(?=\[|\([0-9]+[, ]))"
)
_JOINED = [
    (re.compile(pattern), joined)
    for pattern, joined in (
        (r"(?<=[0-9.]) ?\* ?1?([ij])(?!\w)", r"\1"),
        (rf"(?<![\w.])([ij]) ?\* ?({_UNSIGNED})", r"\2\1"),
        (r"(?<![\w.])([ij])([0-9]+\.[0-9]+)", r"\2\1"),
        (rf"(?<=[0-9.]) +([-+]) +(?={_UNSIGNED}[ij])", r"\1"),  # As MATLAB displays them.
        (r"(?<=\.) +(?=[-+][0-9.]+ *j)|(?<=[0-9]) +(?=[-+][0-9]+\. *j)", ""),  # As NumPy does.
        (r"(?<=\.) +(?=j)", ""),
        (rf"\( ?({NUMBER}[-+]{_UNSIGNED}[ij]|[-+]?{_UNSIGNED}[ij]) ?\)", r"\1"),
    )
]


def unmarked(line: str) -> str:
    r"""A line without LaTeX's markup, with ``w`` for a root of unity and combining overbars.

    >>> unmarked(r"$\mathbf{a}_{0} = (1,\,\omega^{2})$")
    'a_0 = (1, w^2)'
    """
    if _MARKUP.search(line):
        line = line.translate(_LOWERED).replace("\u0305", _BAR).replace("ī", f"i{_BAR}")
        line = re.sub("[⁰¹²³⁴-⁹]+", lambda found: f"^{found[0].translate(_RAISED)}", line)
        for pattern, plain in _UNMARKED[:-2]:
            line = pattern.sub(plain, line)
        line = _OVERBAR.sub(lambda x: re.sub(r"\w", rf"\g<0>{_BAR}", x[1] or x[2]), line)
        line = re.sub(r"\^ ?\{(\d+,[\d,]+)\}", r"^[\1]", line)
        for pattern, plain in _UNMARKED[-2:]:
            line = pattern.sub(plain, line)
    if "i" in line or "j" in line:
        for pattern, joined in _JOINED:
            line = pattern.sub(joined, line)
    return line.strip()


def exponents(line: str) -> tuple[str, list[str]]:
    """A line with only the exponents of a root raised to a list, and the orders of such roots.

    >>> exponents("a = w_4^{[0,0,2]}")
    ('a = [0,0,2]', ['4'])
    """
    orders = []

    def lowered(found: re.Match[str]) -> str:
        orders.append("2" if found["two"] else "4" if found["four"] else found["order"])
        return found["braced"] or (f"[{found['bare']}]" if found["bare"] else "")

    return _ROOT_OF_LIST.sub(lowered, line) if "^" in line else line, list(filter(None, orders))


def sequences(text: str) -> list[list[str]]:
    """The cells of each sequence in a text without names or brackets. Mostly there is one.

    >>> sequences("++- +j"), sequences("++, +-"), sequences("1, - 1")
    ([['+', '+', '-', '+', 'j']], [['+', '+'], ['+', '-']], [['1', '-1']])
    """
    if _BAR in text and re.fullmatch(rf"(?:[0-9ij+]{_BAR}?|[ ,\t])+", text):
        barred = re.findall(rf"([0-9ij+])({_BAR}?)", text)
        return [[f"-{chip}".removesuffix("+") if bar else chip for chip, bar in barred]]
    if _SIGNS.fullmatch(text):
        words = text.split()
        signed = "+" in text or "-" in text
        if all(map(_ONE_SIGN.fullmatch, words)) or (
            (len(words) > 1 or not signed) and all(number(x) is not None for x in words)
        ):
            return [words]
        return [list("".join(words))]
    cells = _split(text)
    if ";" in text and all(re.search(r"[0-9ij](?: +|, )[-+]?[0-9ij]", cell) for cell in cells):
        return [_split(cell.strip()) for cell in cells]  # A MATLAB matrix without its brackets.
    groups = len(cells) > 1 and all(map(_SIGN_GROUP.fullmatch, cells))
    if groups and any(number(cell.replace(" ", "")) is None for cell in cells):
        return [row for cell in cells for row in sequences(cell.strip())]
    if " " in text and re.search("[-+] ", text):
        cells = [re.sub(r" *([-+]) +(?=[\w.])", r"\1", cell) for cell in cells]
    return [cells]


def bare(word: str) -> str:
    """A cell without its quotes, and with a point for a decimal comma."""
    word = word.strip(" \t\"'")
    return word.replace(",", ".") if _DECIMAL_COMMA.fullmatch(word) else word


def number(word: str) -> complex | None:
    """A cell's value: a float if it is written as real, and ``None`` if it is no number."""
    if len(word) > 100:
        return None
    if _REAL.fullmatch(word):
        return float(word)
    if _COMPLEX.fullmatch(word):
        try:
            return complex(word.strip("()")[:-1] + "j")
        except ValueError:
            return None
    return None


def is_row(cells: list[str]) -> bool:
    """Whether most of a line is numbers or signs."""
    if len(cells) == 1 and number(cells[0]) is None:
        head = cells[0][:64]
        return 2 * sum(letter in "+-0123456789" for letter in head) > len(head)
    sample = [word[:64].replace(" ", "") for word in map(bare, cells[:16]) if word]
    chips = sum(bool(_NUMERIC.fullmatch(x) or POWER.fullmatch(x)) for x in sample)
    return 2 * chips > len(sample)


def could_be_chips(cells: list[str]) -> bool:
    words = [bare(cell)[:64] for cell in cells]
    return any(word.startswith("#") or _NUMERIC.fullmatch(word) for word in words)


def hexadecimal(text: str) -> list[list[str]]:
    """The signs of each sequence: + for a 0 bit, with the most significant first.

    >>> ["".join(row) for row in hexadecimal("0xE2")], hexadecimal("Table")
    (['---+++-+'], [])
    """
    parts = [re.sub(r"\b0[xX]|[hH]\b|_16\b|[\s'\"]", "", part) for part in re.split("[,;]", text)]
    if not all(re.fullmatch("[0-9a-fA-F]+", part) for part in parts):
        return []
    return [["+-"[int(bit)] for digit in part for bit in f"{int(digit, 16):04b}"] for part in parts]


def run_lengths(text: str, *, hexadecimal: bool) -> tuple[int, ...]:
    """The chips in each run of packed signs or digits, or nothing if the text is not such runs.

    >>> run_lengths("+++- ++-+", hexadecimal=False), run_lengths("0xE D", hexadecimal=True)
    ((4, 4), (4, 4))
    """
    if hexadecimal:
        return tuple(4 * len(run) for run in re.findall(r"\b(?:0[xX])?([0-9a-fA-F]+)[hH]?\b", text))
    packed = re.fullmatch(r"[-+0-9ij]{2,}(?:\s+[-+0-9ij]{2,})+", text)
    return tuple(map(len, text.split())) if packed else ()


def _split(line: str) -> list[str]:
    """Split at one kind of separator, so that any other is left in a cell and refused."""
    for separator in ";|":
        if separator in line:
            return line.split(separator)
    if "," in line and ("\t" not in line or ",\t" in line):
        return line.split(",")
    if "\t" in line:
        return [word for cell in line.split("\t") for word in cell.split() or [""]]
    return line.split()
