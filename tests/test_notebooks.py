"""Every notebook in experiments runs in a real Jupyter kernel, which shows what it makes."""

import ast
import base64
import io
import os
from pathlib import Path

import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager
from matplotlib.image import imread
from nbclient import NotebookClient

import simulator
from simulator import codes, phy

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "experiments").glob("*.ipynb"))

# What must hold after each tutorial. BPSK has Q(sqrt(2 Eb/N0)), and a decorrelator for a
# correlation of 1/2 has 3/4 of that Eb/N0. Any other notebook is a study, and checks itself.
KNOWN = {
    "paper_codes": """
assert (codes.chips == simulator.build_family("paper").chips).all()
assert (measured.K, measured.Z, measured.optimal) == (8, 16, True)
for row in results.rows[:4]:
    assert_rate(row, 2.38829e-3)
assert abs(needed.rows[0]["link.ebn0_db"] - 6.79) < 0.2
""",
    "own_codes": """
assert (measured.K, measured.Z, measured.optimal) == (4, 8, True)
for row in results.rows[:4]:
    assert_rate(row, 2.38829e-3)
assert (table["mai"][:7] > 0).tolist() == [False] * 4 + [True] * 3
""",
    "own_receiver": """
assert abs(theory - 7.269e-3) < 1e-6
for row in results.rows[5:]:
    assert_rate(row, theory)
assert len(results.rows) == 10 and results.rows[4]["ber_low"] > 0.1
""",
}
STUDIES = [path for path in NOTEBOOKS if path.stem not in KNOWN]


@pytest.fixture(scope="module")
def execute(tmp_path_factory):
    """Runs cells from an empty namespace. They share a kernel, which is slow to start."""
    folder = tmp_path_factory.mktemp("notebooks")
    # With no folders to search, the only kernel is this Python.
    manager = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    environment = os.environ | {"PYTHONPATH": str(ROOT), "IPYTHONDIR": str(folder)}
    manager.start_kernel(cwd=folder, env=environment)

    def outputs(*sources):
        cells = [nbformat.v4.new_code_cell(source) for source in ("%reset -f", *sources)]
        client = NotebookClient(nbformat.v4.new_notebook(cells=cells), manager, timeout=300)
        try:
            return [output for cell in client.execute().cells for output in cell.outputs]
        finally:
            client.kc.stop_channels()

    yield outputs
    manager.shutdown_kernel(now=True)


def shown(outputs, kind):
    return [each.data[kind] for each in outputs if kind in each.get("data", {})]


def run_notebook(path, execute, *checks):
    """Runs a notebook, which must be stored without outputs, warn of nothing and draw."""
    cells = code_cells(path)
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    outputs = execute(*(cell.source for cell in cells), *checks)
    assert [each.text for each in outputs if each.get("name") == "stderr"] == []
    pictures = shown(outputs, "image/png")
    assert pictures
    assert len(set(pictures)) == len(pictures), "a figure is shown twice"
    for picture in pictures:
        assert imread(io.BytesIO(base64.b64decode(picture))).std() > 0.05
    return outputs


def code_cells(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


@pytest.mark.slow
@pytest.mark.parametrize("name", KNOWN)
def test_a_tutorial_runs_and_gives_known_values(name, execute):
    check = "from tests.support import assert_rate" + KNOWN[name]
    outputs = run_notebook(ROOT / "experiments" / f"{name}.ipynb", execute, check)
    assert len(shown(outputs, "image/png")) == 1
    html = "".join(shown(outputs, "text/html"))
    assert "<table" in html
    assert '<progress value="1.000">' in html


@pytest.mark.slow
@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_a_study_runs_and_checks_itself(path, execute):
    source = "\n".join(cell.source for cell in code_cells(path))
    assert any(isinstance(node, ast.Assert) for node in ast.walk(ast.parse(source)))
    run_notebook(path, execute)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_imports_only_public_names(path):
    public = {module.__name__: module.__all__ for module in (simulator, codes, phy)}
    source = "\n".join(cell.source for cell in code_cells(path))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            assert all(each.name in public for each in node.names if "simulator" in each.name)
        elif isinstance(node, ast.ImportFrom) and "simulator" in node.module:
            for each in node.names:
                assert each.name in public[node.module] or f"{node.module}.{each.name}" in public


@pytest.mark.slow
def test_progress_shows_unless_it_is_turned_off(execute):
    outputs = execute(
        """
import simulator
link = {"name": "one", "codes": [{"family": "paper"}], "engine": "analytic"}
for progress in (None, False):
    simulator.run(link, progress=progress)
    simulator.solve(link, key="link.ebn0_db", ber=0.01, between=(0, 9), progress=progress)
    simulator.design_codes(link, users=2, subcarriers=2, length=4, steps=10, progress=progress)
try:
    simulator.solve(link, key="link.ebn0_db", ber=2, between=(0, 9))
except simulator.InputError:
    pass
"""
    )
    words = [text.rpartition(",")[0] for text in shown(outputs, "text/plain")]
    assert words == ["one: 1 of 1 points", "one: 1 of 1 points", "design: done", "one: stopped"]
    assert len(outputs) == 4
