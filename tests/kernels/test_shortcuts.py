"""The shortcuts through Numba's compiler, which rest on two of its undocumented methods."""

import gc

import numpy as np
from numba.core import codegen, types

from simulator.kernels import shortcuts
from simulator.kernels.jit import njit


def patched():
    return "get_call_type" in vars(types.Function), "_optimize_functions" in vars(
        codegen.JITCodeLibrary
    )


def test_they_apply_to_this_numba_and_are_undone_even_after_an_error():
    try:
        with shortcuts.compiler_shortcuts():
            assert patched() == (True, True)
            assert not gc.isenabled()
            raise KeyboardInterrupt
    except KeyboardInterrupt:
        assert patched() == (False, False)
        assert gc.isenabled()


def test_one_operator_keeps_a_type_for_each_kind_of_operand():
    def mixed(whole, single, complexes):
        return whole[0] * whole[1], single[0] * single[1], complexes[0] * whole[1], whole[0] / 2

    arrays = np.array([3, 5]), np.array([0.1, 3], np.float32), np.array([1 + 2j])
    with shortcuts.compiler_shortcuts():
        found = njit(mixed)(*arrays)
    assert found == (15, float(np.float32(0.1) * np.float32(3)), 5 + 10j, 1.5)
    assert [type(each) for each in found] == [int, float, complex, float]
