"""The shortcuts through Numba's compiler, which rest on some of its undocumented methods."""

import gc

import numba
import numpy as np
import pytest
from numba.core import codegen, cpu, types

from simulator.kernels import shortcuts
from simulator.kernels.jit import njit, njit_helper

METHODS = (
    (types.Function, "get_call_type"),
    (cpu.CPUContext, "get_function"),
    (codegen.JITCodeLibrary, "add_ir_module"),
    (codegen.JITCodeLibrary, "_optimize_functions"),
    (codegen.JITCodeLibrary, "_optimize_final_module"),
)


def patched():
    return {name in vars(owner) for owner, name in METHODS}


def test_a_numba_that_they_were_not_tried_on_is_left_alone(monkeypatch):
    monkeypatch.setattr(shortcuts, "NEWEST_TRIED", (0, 1))
    with shortcuts.compiler_shortcuts():
        assert patched() == {False}


@pytest.mark.skipif(numba.version_info.short > shortcuts.NEWEST_TRIED, reason="Numba is newer")
def test_they_apply_to_this_numba_and_are_undone_even_after_an_error():
    try:
        with shortcuts.compiler_shortcuts():
            assert patched() == {True}
            assert not gc.isenabled()
            raise KeyboardInterrupt
    except KeyboardInterrupt:
        assert patched() == {False}
        assert gc.isenabled()


def test_one_operator_keeps_a_type_for_each_kind_of_operand():
    def mixed(whole, single, complexes):
        return whole[0] * whole[1], single[0] * single[1], complexes[0] * whole[1], whole[0] / 2

    arrays = np.array([3, 5]), np.array([0.1, 3], np.float32), np.array([1 + 2j])
    with shortcuts.compiler_shortcuts():
        found = njit(mixed)(*arrays)
    assert found == (15, float(np.float32(0.1) * np.float32(3)), 5 + 10j, 1.5)
    assert [type(each) for each in found] == [int, float, complex, float]


@pytest.mark.parametrize("kind", [np.complex64, np.complex128])
def test_complex_numbers_multiply(kind):
    def products(values):
        values[0] *= values[1]
        return values[0] * values[1]

    with shortcuts.compiler_shortcuts():
        assert njit(products)(np.array([1 + 2j, 3 - 5j], kind)) == (13 + 1j) * (3 - 5j)


def test_a_helper_without_machine_code_serves_a_later_loop_of_the_user_and_can_raise():
    @njit_helper
    def halve(number):
        if number % 2:
            raise ValueError("odd")
        return number // 2

    with shortcuts.compiler_shortcuts():
        ours = njit(lambda number: halve(number))
        assert ours(6) == 3
    users = numba.njit(lambda number: halve(number) + 1)
    assert users(6) == 4
    for loop in (ours, users):
        with pytest.raises(ValueError, match="odd"):
            loop(7)
