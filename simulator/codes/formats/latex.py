"""A code set as a LaTeX table of phases, for a paper. It needs no package."""

from simulator.codes.codeset import CodeSet
from simulator.codes.formats.rules import exact_phases

_LINE_DIGITS = 64
_ESCAPES = str.maketrans(
    {letter: f"\\{letter}" for letter in "#$%&_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def escape(text: str) -> str:
    r"""Text that LaTeX prints as it is.

    >>> print(escape("50% of $x_1"))
    50\% of \$x\_1
    """
    return "".join(letter if letter.isprintable() else " " for letter in text).translate(_ESCAPES)


def render(codes: CodeSet) -> str:
    """Two codes side by side where they fit. A long row carries on in indented lines."""
    phases, q = exact_phases(codes, ".tex")
    count, subcarriers, length = codes.shape
    digits = len(str(q - 1))
    step = _LINE_DIGITS // digits
    across = 2 if count > 1 and 2 * length <= step else 1
    space = r"\," if digits == 1 else r"\ "
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{escape(codes.name)}: {count} codes of ${subcarriers} \times {length}$ "
        rf"chips, as phases over $\mathbf{{Z}}_{{{q}}}$.}}",
        r"\scriptsize",
        rf"\begin{{tabular}}{{|{'l|' * across}}}",
        r"\hline",
    ]

    def add(cells: list[str]) -> None:
        lines.append(" & ".join(cells + [""] * (across - len(cells))) + r" \\")

    for first in range(0, count, across):
        group = phases[first : first + across]
        add([rf"\hfil $C_{{{first + index}}}$" for index in range(len(group))])
        lines.append(r"\hline")
        for row in range(subcarriers):
            for start in range(0, length, step):
                parts = (code[row, start : start + step].tolist() for code in group)
                add([r"\quad " * bool(start) + space.join(map(str, part)) for part in parts])
        lines.append(r"\hline")
    return "\n".join([*lines, r"\end{tabular}", r"\end{table}", ""])
