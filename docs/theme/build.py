"""Build the manual as a site: ``python docs/theme/build.py [FOLDER]``, by default into site/.

The pages are written to be read in the repository, so they are first assembled in a temporary
folder for Zensical. The README becomes the home page. Whatever a page links to joins the site: a
figure as it is, and Markdown or a notebook as a page. Any warning fails the build, and leaves the
last site in place.
"""

import json
import os
import posixpath
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import yaml

from simulator.codes.families import FAMILIES

THEME = Path(__file__).resolve().parent
ROOT = THEME.parents[1]
PUBLIC_MODULES = ("simulator", "simulator.codes", "simulator.phy")
# Code comes first, so that what looks like a link inside it is passed over.
LINK = re.compile(r"(?s:^```.*?^```)|`[^`\n]*`|\]\((?P<path>[^)#:\s]+)(?P<anchor>#[^)]*)?\)", re.M)
LINK_TO_FIGURE = re.compile(r"(?<!!)\[[^\[\]]*\]\([^):\s]+\.(?:png|svg)\)")
COLOUR = re.compile(r"\x1b\[[\d;]*m")


def build(site: Path) -> bool:
    """Replace the folder ``site`` by a new site, or print the warnings and return False."""
    if site.exists() and any(site.iterdir()) and not (site / "404.html").is_file():
        sys.exit(f"{site} holds something other than a site; choose another folder.")
    with tempfile.TemporaryDirectory() as temporary:
        project = Path(temporary)
        shutil.copy(ROOT / "mkdocs.yml", project)
        warnings = assemble(project / "docs")
        warnings += check_navigation(project)
        warnings += run_zensical(project)
        if warnings:
            print(*warnings, "The site was not built.", sep="\n", file=sys.stderr)
            return False
        if site.exists():
            shutil.rmtree(site)
        shutil.copytree(project / "site", site)
    return True


def assemble(folder: Path) -> list[str]:
    """Put the pages, and all that they link to, into a folder. Return a warning for each loss."""
    shutil.copytree(THEME, folder / "theme", ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    pages = [page.relative_to(ROOT).as_posix() for page in (ROOT / "docs").rglob("*.md")]
    notebooks = [f"experiments/{path.name}" for path in ROOT.glob("experiments/*.ipynb")]
    waiting = ["README.md", *pages, *notebooks]
    seen = set(waiting)
    warnings = []
    while waiting:
        source = waiting.pop()
        place = folder / place_in_site(source)
        place.parent.mkdir(parents=True, exist_ok=True)
        if not source.endswith(".md"):
            shutil.copy(ROOT / source, place.parent)
        if source.endswith((".md", ".ipynb")):
            text, targets, lost = relink(markdown_of(source), source)
            place.write_text(text, "utf-8")
            warnings += [f"{source} links to {path}, which is no file here." for path in lost]
            waiting += targets - seen
            seen |= targets
    return warnings


def check_navigation(project: Path) -> list[str]:
    """A warning for each page that the navigation leaves out, and for each that it invents."""
    listed = set(pages_in(yaml.safe_load((project / "mkdocs.yml").read_text("utf-8"))["nav"]))
    folder = project / "docs"
    pages = {page.relative_to(folder).as_posix() for page in folder.rglob("*.md")}
    return [
        *(f"The nav of mkdocs.yml leaves out {page}." for page in sorted(pages - listed)),
        *(f"The nav of mkdocs.yml lists {page}, which is no page." for page in listed - pages),
    ]


def pages_in(navigation: str | list | dict) -> Iterator[str]:
    """The pages under an entry of the navigation, at any depth."""
    if isinstance(navigation, str):
        yield navigation
    else:
        for entry in navigation.values() if isinstance(navigation, dict) else navigation:
            yield from pages_in(entry)


def run_zensical(project: Path) -> list[str]:
    """Build the assembled project, and return all that Zensical had to say if anything is wrong.

    Its strict mode covers links and anchors, but not what mkdocstrings and the extensions in this
    folder log. Those warnings reach standard error, where a sound build reports no issues.
    """
    paths = os.pathsep.join([str(THEME), str(ROOT)])
    done = subprocess.run(
        [sys.executable, "-m", "zensical", "build", "--strict"],
        cwd=project,
        env=os.environ | {"PYTHONPATH": paths, "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    if done.returncode == 0 and done.stderr.strip() in ("", "No issues found"):
        return []
    return [COLOUR.sub("", done.stdout + done.stderr)]


def place_in_site(source: str) -> str:
    """The site's name for a path in the repository."""
    if source == "README.md":
        return "index.md"
    return re.sub(r"\.ipynb$", ".md", source.removeprefix("docs/"))


def relink(text: str, source: str) -> tuple[str, set[str], list[str]]:
    """A page with its links as the site needs them, their files, and the links that have none."""
    targets = set()
    lost = []

    def move(match: re.Match[str]) -> str:
        if not match["path"]:
            return match[0]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), match["path"]))
        if target.startswith(("../", "/")) or not (ROOT / target).is_file():
            lost.append(match["path"])
            return match[0]
        if target == source:  # A notebook's page offers the notebook itself.
            return match[0]
        targets.add(target)
        folder = posixpath.dirname(place_in_site(source)) or "."
        return f"]({posixpath.relpath(place_in_site(target), folder)}{match['anchor'] or ''})"

    return LINK.sub(move, text), targets, lost


def markdown_of(source: str) -> str:
    """The text of a page, with a notebook's cells in order and the API reference filled in."""
    text = (ROOT / source).read_text("utf-8")
    if source.endswith(".ipynb"):
        return notebook_as_markdown(text, posixpath.basename(source))
    if source == "docs/api.md":
        for module in PUBLIC_MODULES:
            names = sorted(import_module(module).__all__, key=str.lower)
            text += f"\n## {module}\n" + "".join(f"\n::: {module}.{name}\n" for name in names)
        text += "\n## Families\n" + "".join(map(family_entry, FAMILIES))
    return text


def family_entry(name: str) -> str:
    """A family's keys and formula, from its function, under the name that configurations use."""
    function = FAMILIES[name]
    options = f"    options:\n      heading: {name}\n      toc_label: {name}\n"
    return f"\n::: {function.__module__}.{function.__name__}\n{options}"


def notebook_as_markdown(text: str, name: str) -> str:
    """A notebook's cells in order. It has no outputs, so each figure that it links to is shown."""
    parts = []
    for cell in json.loads(text)["cells"]:
        body = "".join(cell["source"])
        if cell["cell_type"] == "code":
            parts.append(f"```python\n{body}\n```")
        else:
            parts += [body, *(f"!{link}" for link in LINK_TO_FIGURE.findall(body))]
    parts.insert(1, f"This page is the notebook [{name}]({name}). Run it to see the code's output.")
    return "\n\n".join(parts)


if __name__ == "__main__":
    sys.exit(0 if build(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "site") else 1)
