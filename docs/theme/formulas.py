"""A Markdown extension that turns formulas into MathML, which a browser shows without a script."""

import html
import logging
import re

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.postprocessors import Postprocessor

FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)
CODE_OR_MATH = re.compile(r"<(code|math)\b.*?</\1>", re.S)
BARE_LATEX = re.compile(r".*(?:\$\$|\$[^$\n]*[\\^_]).*")
# A browser would space these as operators, unlike LaTeX, and |x| would look like a condition.
BAR_OR_SLASH = re.compile(r"<mo(?=[^>]*>&#x000(?:7C|2F);)")

log = logging.getLogger(__name__)


class Formulas(Extension):
    """Typeset the formulas that the arithmatex extension has marked."""

    def extendMarkdown(self, md: Markdown) -> None:
        md.postprocessors.register(_Typesetter(md), "formulas", priority=0)


class _Typesetter(Postprocessor):
    def run(self, text: str) -> str:
        text = FORMULA.sub(_typeset, text)
        for line in BARE_LATEX.findall(CODE_OR_MATH.sub("", text)):
            log.warning("This was not read as a formula ($$ needs blank lines around it): %s", line)
        return text


def _typeset(match: re.Match[str]) -> str:
    tag = match[1]
    latex = html.unescape(match[2])
    mathml = convert(latex, display="block" if tag == "div" else "inline")
    if "\\" in mathml:
        log.warning("There is an unknown command in the formula %s", latex)
    mathml = BAR_OR_SLASH.sub('<mo lspace="0" rspace="0"', mathml)
    return f'<{tag} class="formula">{mathml}</{tag}>'
