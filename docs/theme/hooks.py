"""MkDocs hooks that make a site of pages which are written to be read in the repository.

The README becomes the home page. Whatever a page links to outside docs/ joins the site: a figure
as it is, and Markdown or a notebook as a page. Formulas become MathML, which needs no script.
"""

import html
import json
import logging
import posixpath
import re
from importlib import import_module
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
PUBLIC_MODULES = ("simulator", "simulator.codes", "simulator.phy")
# Code comes first, so that what looks like a link inside it is passed over.
LINK = re.compile(r"(?s:^```.*?^```)|`[^`\n]*`|\]\((?P<path>[^)#:\s]+)(?P<anchor>#[^)]*)?\)", re.M)
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)

log = logging.getLogger("mkdocs.hooks")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the README and all that is linked outside docs/, and point the links at their places."""
    waiting = ["README.md", *(f"docs/{page.src_uri}" for page in files.documentation_pages())]
    seen = set(waiting)
    while waiting:
        source = waiting.pop()
        place = place_in_site(source)
        if source.endswith((".md", ".ipynb")):
            text, targets = relink(markdown_of(source), source)
            if page := files.get_file_from_path(place):
                page.content_string = text
            else:
                files.append(File.generated(config, place, content=text))
            waiting += targets - seen
            seen |= targets
        if not source.endswith(".md") and not source.startswith("docs/"):
            files.append(File.generated(config, source, abs_src_path=str(ROOT / source)))
    return files


def on_page_content(content: str, page: Page, **_: object) -> str:
    """Typeset the formulas that the arithmatex extension has marked."""

    def typeset(match: re.Match[str]) -> str:
        tag, latex = match[1], html.unescape(match[2])
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        if "\\" in mathml:
            log.warning("%s has an unknown command in the formula %s", page.file.src_uri, latex)
        return f'<{tag} class="formula">{mathml}</{tag}>'

    return FORMULA.sub(typeset, content)


def place_in_site(source: str) -> str:
    """The site's name for a path in the repository."""
    if source == "README.md":
        return "index.md"
    return re.sub(r"\.ipynb$", ".md", source.removeprefix("docs/"))


def relink(text: str, source: str) -> tuple[str, set[str]]:
    """A page with its links as the site needs them, and the files that they lead to.

    A link that leads to no file is left as it is, for MkDocs to report.
    """
    targets = set()

    def move(match: re.Match[str]) -> str:
        if not match["path"]:
            return match[0]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), match["path"]))
        if target == source or target.startswith(("../", "/")) or not (ROOT / target).is_file():
            return match[0]
        targets.add(target)
        folder = posixpath.dirname(place_in_site(source)) or "."
        return f"]({posixpath.relpath(place_in_site(target), folder)}{match['anchor'] or ''})"

    return LINK.sub(move, text), targets


def markdown_of(source: str) -> str:
    """The text of a page, with a notebook's cells in order and the API reference filled in."""
    text = (ROOT / source).read_text("utf-8")
    if source.endswith(".ipynb"):
        parts = []
        for cell in json.loads(text)["cells"]:
            body = "".join(cell["source"])
            parts.append(f"```python\n{body}\n```" if cell["cell_type"] == "code" else body)
        link = f"[{source}]({posixpath.basename(source)})"
        parts.insert(1, f"To see the tables and figures, run this page as the notebook {link}.")
        return "\n\n".join(parts)
    if source == "docs/api.md":
        for module in PUBLIC_MODULES:
            names = sorted(import_module(module).__all__, key=str.lower)
            text += f"\n## {module}\n" + "".join(f"\n::: {module}.{name}\n" for name in names)
    return text
