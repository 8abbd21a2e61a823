"""Vector operations exist only in compiled code."""

import os

import pytest

from tests.support import mccdma


@pytest.mark.slow
@pytest.mark.parametrize(
    "setting",
    [
        "receiver.type=lmmse",
        pytest.param("link.fec.type=ldpc", marks=pytest.mark.slow),
        pytest.param("link.fec.type=polar", marks=pytest.mark.slow),
        pytest.param("link.fec.type=convolutional", marks=pytest.mark.slow),
    ],
)
def test_a_link_that_needs_the_compiler_says_so_in_one_line(setting, tmp_path):
    (tmp_path / "link.yaml").write_text("codes: [{family: paper}]\nchannel.delay.spread: 30")
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = mccdma("run", "link.yaml", "--set", setting, cwd=tmp_path, env=environment)
    assert done.returncode == 2
    assert "Traceback" not in done.stderr
    [error] = [line for line in done.stderr.splitlines() if line.startswith("error: ")]
    assert error.endswith("unset NUMBA_DISABLE_JIT")
