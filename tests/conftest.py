import pytest

from simulator.experiment.plan import load

pytest_plugins = ["tests.every_loop"]


@pytest.fixture
def from_yaml(tmp_path):
    """Load YAML text, or bytes, from a file called trial.yaml."""

    def read(text, overrides=None):
        path = tmp_path / "trial.yaml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load(path, overrides)

    return read
