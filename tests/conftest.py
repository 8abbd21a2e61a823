from collections import Counter

import pytest

from simulator.experiment.plan import load

pytest_plugins = ["tests.every_loop"]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the cases that `quick_one_in` leaves out as slow, before -m chooses among them."""
    seen = Counter()
    for item in items:
        if marker := item.get_closest_marker("quick_one_in"):
            test = item.nodeid.partition("[")[0]
            if seen[test] % marker.args[0]:
                item.add_marker(pytest.mark.slow)
            seen[test] += 1


@pytest.fixture
def from_yaml(tmp_path):
    """Load YAML text, or bytes, from a file called trial.yaml."""

    def read(text, overrides=None):
        path = tmp_path / "trial.yaml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load(path, overrides)

    return read
