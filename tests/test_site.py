"""The manual's site is whole, and needs no network. `make docs` installs what builds it."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import simulator
import simulator.codes
import simulator.phy

ROOT = Path(__file__).parents[1]


def build(root, site):
    pytest.importorskip("zensical", reason="make docs installs Zensical")
    command = [sys.executable, root / "docs/theme/build.py", site]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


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
    for module in (simulator, simulator.codes, simulator.phy):
        assert [x for x in module.__all__ if f'id="{module.__name__}.{x}"' not in page] == []
    assert "<blockquote>" not in page, "Markdown took a doctest's >>> for a quotation."


@pytest.mark.slow
def test_formulas_are_typeset(site):
    page = (site / "model.html").read_text("utf-8")
    assert "<mfrac>" in page
    assert r"\frac" not in page


@pytest.fixture
def small_manual(tmp_path):
    """A sound manual of a home page, one other page and a notebook."""
    shutil.copytree(ROOT / "docs/theme", tmp_path / "docs/theme")
    settings = yaml.safe_load((ROOT / "mkdocs.yml").read_text("utf-8"))
    settings["nav"] = ["index.md", "a.md", "experiments/study.md"]
    (tmp_path / "mkdocs.yml").write_text(yaml.safe_dump(settings))
    (tmp_path / "README.md").write_text("[A section](docs/a.md#here)")
    (tmp_path / "docs/a.md").write_text("# Here\n\n$x^2$\n\n")
    (tmp_path / "experiments").mkdir()
    for name in ("shown", "linked"):
        (tmp_path / f"experiments/{name}.svg").write_text("<svg/>")
    cell = {"cell_type": "markdown", "source": ["![One](shown.svg) and [two](linked.svg)"]}
    (tmp_path / "experiments/study.ipynb").write_text(json.dumps({"cells": [cell]}))
    return tmp_path


@pytest.mark.slow
def test_a_notebook_becomes_a_page_with_its_figures(small_manual):
    built = build(small_manual, small_manual / "site")
    assert (built.returncode, built.stderr) == (0, "")
    folder = small_manual / "site/experiments"
    figures = re.findall(r'<img [^>]*src="([^"]+)"', (folder / "study.html").read_text("utf-8"))
    assert [(folder / name).read_text() for name in figures] == ["<svg/>", "<svg/>"]
    assert (folder / "study.ipynb").is_file()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "text", "warning"),
    [
        ("docs/a.md", "[x](gone.md)", "links to gone.md"),
        ("docs/a.md", "[x](../README.md#nowhere)", "anchor does not exist"),
        ("docs/a.md", "[x](#nowhere)", "anchor does not exist"),
        ("docs/a.md", "![x](figures/lost.png)", "links to figures/lost.png"),
        ("docs/a.md", r"$\nonsense$", r"unknown command in the formula \nonsense"),
        ("docs/a.md", "Text\n$$\nx\n$$", "not read as a formula"),
        ("docs/unlisted.md", "Text.", "leaves out unlisted.md"),
        ("experiments/new.ipynb", '{"cells": []}', "leaves out experiments/new.md"),
    ],
)
def test_each_mistake_fails_the_build(small_manual, name, text, warning):
    with (small_manual / name).open("a") as file:
        file.write(text)
    built = build(small_manual, small_manual / "site")
    assert built.returncode == 1
    assert warning in built.stderr
    assert not (small_manual / "site").exists()


@pytest.mark.slow
def test_a_mistake_in_a_docstring_fails_the_build(small_manual):
    (small_manual / "sample.py").write_text(
        'def f():\n    """F.\n\n    Args:\n        gone: No.\n"""'
    )
    (small_manual / "docs/a.md").write_text("# Here\n\n::: sample.f\n")
    built = build(small_manual, small_manual / "site")
    assert built.returncode == 1
    assert "'gone' does not appear in the function signature" in built.stderr


@pytest.mark.slow
def test_a_folder_that_is_no_site_is_not_replaced(small_manual):
    built = build(small_manual, small_manual / "experiments")
    assert built.returncode == 1
    assert (small_manual / "experiments/study.ipynb").is_file()
