"""Run the four studies at a larger size, and keep their figures for the manual.

python experiments/study_figures.py [NAME ...]

The notebooks are stored without outputs, and each links to its figure in docs/figures. This takes a
few minutes.
"""

import json
import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

HERE = Path(__file__).parent
FOLDER = HERE.parent / "docs" / "figures"
SIZES = {"golay_ofdm": 4, "alamouti": 4, "jammer": 4, "turbo_receiver": 30}


def remake(name: str) -> None:
    """Run a notebook's code with its ``SIZE`` raised, and save the figure that it leaves open."""
    cells = json.loads((HERE / f"{name}.ipynb").read_text("utf-8"))["cells"]
    names: dict[str, Any] = {"__name__": "__main__"}
    for cell in cells:
        if cell["cell_type"] == "code":
            code = "".join(cell["source"]).replace("plt.show()", "")
            exec(code.replace("SIZE = 1 ", f"SIZE = {SIZES[name]} "), names)
    plt.savefig(FOLDER / f"{name}.png", dpi=110, bbox_inches="tight", metadata={"Software": None})
    plt.close("all")


if __name__ == "__main__":
    plt.switch_backend("agg")
    for study in sys.argv[1:] or SIZES:
        remake(study)
