"""Progress in a script. tests/test_notebooks.py has it in a notebook."""

import pytest

import simulator
from tests.support import config

LINK = config(engine="analytic", name="one")
CALLS = {
    "run": ({"workers": 1}, "one: 1 of 1 points"),
    "solve": ({"key": "link.ebn0_db", "ber": 0.01, "between": (0, 9)}, "one: 1 of 1 points"),
    "design_codes": ({"users": 2, "subcarriers": 2, "length": 4, "steps": 10}, "design: done"),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_script_is_quiet_unless_it_asks(name, capsys):
    arguments, last = CALLS[name]
    getattr(simulator, name)(LINK, **arguments)
    assert capsys.readouterr() == ("", "")
    getattr(simulator, name)(LINK, **arguments, progress=True)
    out, err = capsys.readouterr()
    assert (out, err.splitlines()[-1]) == ("", last)
