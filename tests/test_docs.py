"""The manual's commands and examples run, and its links lead somewhere."""

import inspect
import re
import runpy
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import simulator
from simulator.cli.main import app
from simulator.codes.families import FAMILIES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(sh|python|yaml)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.fixture
def _forget_registered_families():
    built_in = set(FAMILIES)
    yield
    for name in set(FAMILIES) - built_in:
        del FAMILIES[name]


@pytest.mark.slow
@pytest.mark.usefixtures("_forget_registered_families")
@pytest.mark.parametrize("page", [x for x in PAGES if blocks(x)], ids=lambda page: page.name)
def test_the_examples_run_in_order_in_an_empty_folder(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, text in blocks(page):
        if language == "python":
            exec(text, names)
        elif language == "yaml":
            Path("example.yaml").write_text(text, "utf-8")
            assert simulator.run("example.yaml").rows
        else:
            for line in text.replace("\\\n", "").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                if program == "make":
                    assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
                else:
                    assert program == "mccdma"
                    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
                    assert result.exit_code == 0, f"{line}\n{result.output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            text = path.read_text("utf-8").lower().replace("`", "").replace("'", "")
            text = text.replace("-", " ")
            assert f"# {anchor.replace('-', ' ')}\n" in text


def test_every_page_and_notebook_is_at_most_two_links_from_the_readme():
    def linked_from(page):
        targets = re.findall(r"\]\(([^)#:]+\.(?:md|ipynb))[#)]", page.read_text("utf-8"))
        return {(page.parent / target).resolve() for target in targets}

    index = linked_from(ROOT / "README.md")
    reached = index.union(*map(linked_from, index))
    pages = [*PAGES[1:], *ROOT.glob("experiments/*.ipynb")]
    assert [page.name for page in pages if page.resolve() not in reached] == []


def test_the_options_page_is_current():
    script = runpy.run_path(ROOT / "experiments" / "options.py")
    assert script["PAGE"].read_text("utf-8") == script["page"]()


@pytest.mark.parametrize(("module", "page"), [(simulator.codes, "codes")])
def test_every_public_name_exists_and_is_taught(module, page):
    for name in module.__all__:
        assert getattr(module, name).__name__ == name
        assert f"`{name}" in (ROOT / "docs" / f"{page}.md").read_text("utf-8")


@pytest.mark.parametrize("family", FAMILIES)
def test_the_table_of_families_has_every_key(family):
    page = (ROOT / "docs" / "codes.md").read_text("utf-8")
    [line] = [line for line in page.splitlines() if line.startswith(f"| `{family}` |")]
    keys = set(inspect.signature(FAMILIES[family]).parameters) - {"users"}
    sizes = {"paper": set(), "zcz": {"length"}}.get(family, {"subcarriers", "length"})
    assert set(re.findall(r"`(\w+)`", line.split("|")[2])) | sizes == keys


@pytest.mark.parametrize("name", simulator.__all__)
def test_the_api_reference_describes_each_name_and_its_arguments(name):
    public = getattr(simulator, name)
    assert public.__name__ == name
    assert public.__doc__
    if inspect.isfunction(public):
        entries = re.findall(r"^    ([\w, *]+):", inspect.getdoc(public), re.M)
        described = set(re.findall(r"\w+", " ".join(entries)))
        assert set(inspect.signature(public).parameters) <= described
