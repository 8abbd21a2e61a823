"""Write a code set as a table of phases or signs, with a blank line between codes."""

import re
from collections.abc import Iterable
from urllib.parse import quote

import numpy as np

from simulator.codes.codeset import CodeSet
from simulator.codes.formats.common.conversion import exact_phases
from simulator.errors import InputError

# Separators and quotes would start a new cell in a spreadsheet, which could then be a formula.
_UNSAFE = re.compile(r"[^\w =+*/().:$&^-]|^ | $")


def render_phases(codes: CodeSet) -> str:
    phases, q = exact_phases(codes, ".csv")
    blocks = ((",".join(map(str, row.tolist())) for row in code) for code in phases)
    return _document(codes, q, blocks)


def render_signs(codes: CodeSet) -> str:
    phases, q = exact_phases(codes, ".txt")
    if (2 * phases % q).any():
        raise InputError(
            f".txt holds only the signs + and -, but these chips have q = {q}; use .csv"
        )
    signs = np.frombuffer(b"+-", np.uint8)[np.sign(phases)]
    return _document(codes, q, ((row.tobytes().decode() for row in code) for code in signs))


def _document(codes: CodeSet, q: int, blocks: Iterable[Iterable[str]]) -> str:
    head = [f"# q={q}\n", f"# subcarriers={codes.shape[1]}\n"]
    for key, text in (("name", codes.name), ("function", codes.function)):
        if text:
            safe = _UNSAFE.sub(lambda found: quote(found[0], "", errors="replace"), text)
            head.append(f"# {key}={safe}\n")
    return "".join(head) + "\n\n".join("\n".join(block) for block in blocks) + "\n"
