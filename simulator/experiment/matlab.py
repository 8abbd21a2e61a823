"""Results as a ``.mat`` file: a variable for each column, and the whole run.json as text."""

import io
import re
from pathlib import Path

import numpy as np
from scipy.io import loadmat, savemat

from simulator.errors import InputError
from simulator.experiment.results import Row

WHOLE = "run_json"


def mat_bytes(rows: list[Row], run_json: str) -> bytes:
    """Numbers become columns of doubles, with NaN for an empty cell; text, cell arrays."""
    variables: dict[str, object] = {WHOLE: run_json}
    for column in rows[0]:
        cells = [row[column] for row in rows]
        text = any(isinstance(cell, str) for cell in cells)
        values = np.array([*map(str, cells)], object) if text else np.array(cells, float)
        variables[re.sub(r"\W", "_", column)[:63]] = values
    file = io.BytesIO()
    savemat(file, variables, oned_as="column", do_compression=True)
    return file.getvalue()


def run_json_in(path: Path) -> str:
    """The text that ``mat_bytes`` stored."""
    try:
        return str(loadmat(path, variable_names=[WHOLE], appendmat=False)[WHOLE].item())
    except Exception:  # SciPy's reader fails in many ways on a file that is not its own.
        raise InputError(f"{path} is not a results.mat that 'mccdma run' wrote") from None
