"""A compiled loop has no checks to explain its arguments, so its docstring must."""

import ast
import re
from pathlib import Path

import simulator

PACKAGE = Path(simulator.__file__).parent


def unnamed_arguments(source):
    """For each compiled loop in a module, the arguments that its docstring does not name."""
    found = {}
    for node in ast.walk(ast.parse(source)):
        decorators = map(ast.unparse, getattr(node, "decorator_list", ()))
        if any("njit" in decorator for decorator in decorators):
            words = set(re.findall(r"\w+", ast.get_docstring(node) or ""))
            arguments = (x.arg for x in ast.walk(node.args) if isinstance(x, ast.arg))
            found[node.name] = [name for name in arguments if name not in words]
    return found


def test_an_argument_that_is_left_out_is_found():
    source = '@njit_inline\ndef scale(gains, gain, *, out):\n    """Scale the ``gains``."""'
    assert unnamed_arguments(source) == {"scale": ["gain", "out"]}


def test_every_compiled_loop_names_each_of_its_arguments():
    loops = {
        f"{path.relative_to(PACKAGE)}: {name}": unnamed
        for path in PACKAGE.rglob("*.py")
        if "njit" in (source := path.read_text(encoding="utf-8"))
        for name, unnamed in unnamed_arguments(source).items()
    }
    assert len(loops) > 50
    assert {loop: unnamed for loop, unnamed in loops.items() if unnamed} == {}
