"""The manual's site is whole, and needs no network. `make docs` installs what builds it."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import simulator
import simulator.codes

ROOT = Path(__file__).parents[1]


def build(root, site):
    pytest.importorskip("mkdocs", reason="make docs installs MkDocs")
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", site]
    return subprocess.run(command, cwd=root, capture_output=True, encoding="utf-8")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    built = build(ROOT, folder)
    assert built.returncode == 0, built.stderr
    return folder


@pytest.mark.slow
def test_all_that_a_page_loads_is_in_the_site(site):
    loaded = {
        (page.parent / address).resolve()
        for page in site.rglob("*.html")
        if page.name != "404.html"
        for address in re.findall(
            r'<(?:script|img|link)\b[^>]*\b(?:src|href)="([^"]+)"', page.read_text("utf-8")
        )
    }
    assert (site / "results/reference/ber_vs_delay/ber.png").resolve() in loaded
    assert [path for path in loaded if not path.is_file()] == []


@pytest.mark.slow
def test_the_api_reference_has_every_public_name(site):
    page = (site / "api.html").read_text("utf-8")
    for module in (simulator, simulator.codes):
        assert [x for x in module.__all__ if f'id="{module.__name__}.{x}"' not in page] == []
    assert "<blockquote>" not in page, "Markdown took a doctest's >>> for a quotation."


@pytest.mark.slow
def test_formulas_are_typeset(site):
    page = (site / "signals.html").read_text("utf-8")
    assert "<mfrac>" in page
    assert r"\frac" not in page


@pytest.mark.slow
def test_mistakes_in_a_page_fail_the_build(tmp_path):
    shutil.copytree(ROOT / "docs/theme", tmp_path / "docs/theme")
    settings = yaml.safe_load((ROOT / "mkdocs.yml").read_text("utf-8"))
    (tmp_path / "mkdocs.yml").write_text(yaml.safe_dump(settings | {"nav": ["index.md", "a.md"]}))
    (tmp_path / "README.md").write_text("[x](docs/a.md#nowhere) and $\\nonsense$")
    (tmp_path / "docs/a.md").write_text("![x](../results/lost.png)")
    (tmp_path / "docs/unlisted.md").write_text("Text.")
    built = build(tmp_path, tmp_path / "site")
    assert built.returncode == 1
    assert "Aborted with 4 warnings" in built.stdout + built.stderr
    for mistake in ("#nowhere", "nonsense", "lost.png", "unlisted.md"):
        assert mistake in built.stderr


def test_the_readme_groups_the_pages_as_the_site_does():
    groups = []
    readme = (ROOT / "README.md").read_text("utf-8")
    for kind, path in re.findall(r"^\| (?:\*\*(.+)\*\* )?\| \[.*?\]\((.*?)\)", readme, re.M):
        if kind:
            groups.append({kind: (pages := [])})
        pages.append(path.removeprefix("docs/").replace(".ipynb", ".md"))
    assert groups == yaml.safe_load((ROOT / "mkdocs.yml").read_text("utf-8"))["nav"][1:]
