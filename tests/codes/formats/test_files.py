"""Reading ``.npy`` files."""

import numpy as np
import pytest

from simulator.codes.families import build_family
from simulator.errors import InputError


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mine.npy"


def assert_refused(path, message):
    with pytest.raises(InputError, match=message) as caught:
        build_family("file", path=path)
    assert caught.value.key == "path"
    assert str(path) in str(caught.value)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("dtype", ["complex128", "complex64", ">c16"])
def test_chips_come_back_as_saved(path, table_one, dtype, order):
    np.save(path, table_one.astype(dtype, order=order))
    codes = build_family("file", users=2, path=path)
    assert (codes.name, codes.shape, codes.sylvester) == ("mine", (8, 4, 32), False)
    np.testing.assert_array_equal(codes.chips, table_one)


@pytest.mark.parametrize(
    "chips", [np.int8([[[1, -1, 0]]]), np.array([[[0.5, 1]]]), np.complex64([[[0, 1]]])]
)
def test_real_and_unipolar_chips_load(path, chips):
    np.save(path, chips)
    np.testing.assert_array_equal(build_family("file", path=str(path)).chips, chips)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.ones((4, 8)), "three axes"),
        (np.ones((1, 1, 2), dtype=object), "not of type object"),
        (np.array([[[1, np.inf]]]), "chip 1"),
        (np.zeros((1, 1, 2)), "all zero"),
        (np.array([[[0, 1, 3, 2]]]), "bits or phases"),
        (np.array([[[0.0, 1.0]]]), "bits or phases"),
    ],
)
def test_bad_arrays_are_refused(path, array, message):
    np.save(path, array)
    assert_refused(path, message)


def test_missing_files_and_folders_are_refused(path):
    assert_refused(path, "no such file")
    assert_refused(path.parent, "not a file")


@pytest.mark.parametrize("content", [b"", b"1,-1\n1,1\n", b"\x93NUMPY\x01\x00\x04\x00{'a\n"])
def test_other_formats_are_refused(path, content):
    path.write_bytes(content)
    assert_refused(path, "not a .npy file")


@pytest.mark.parametrize(
    ("shape", "message"), [((2**20, 2**20, 2**20), "past the limit"), ((2, 2, 2), "128 bytes")]
)
def test_the_header_is_checked_before_the_data_is_read(path, shape, message):
    with path.open("wb") as stream:
        header = {"descr": "<c16", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(stream, header)
    assert_refused(path, message)
