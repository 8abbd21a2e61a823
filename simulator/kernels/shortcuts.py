"""Spare Numba work that it would repeat, for as long as one of our loops is compiling.

Together these about halve the compiling. Most of them stand in for methods that Numba does not
document. So they are taken only on versions of Numba that they have been tried on, and all are
undone afterwards, which leaves a user's own compiled functions alone.
"""

import gc
import operator
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler, cpu, errors, types

NEWEST_TRIED = (0, 68)  # Raise it once the whole suite has passed on a later Numba with it raised.

_PLAIN_TYPES = (types.Number, types.Boolean, types.Array, types.containers.BaseTuple)
_operator_types: dict[tuple[Any, ...], Any] = {}

_NO_COLOURS = SimpleNamespace(
    code=str, errmsg=str, filename=str, indicate=str, highlight=str, reset=str
)

# These serve ``with``, inner functions, comprehensions and the fusing of array expressions.
_UNUSED_PASSES = {"WithLifting", "InlineClosureLikes", "NopythonRewrites"}

# How the names begin of a function's entry from Python, and of the pointer to its constants.
_ENTRY = "_ZN7cpython"
_ENVIRONMENT = "_ZN08NumbaEnv"


class PlainLoopCompiler(compiler.CompilerBase):  # type: ignore[misc,unused-ignore]
    """Numba's compiler without the passes that a loop which makes no arrays has no use for."""

    def define_pipelines(self) -> list[Any]:
        """The one list of passes."""
        builder: Any = compiler.DefaultPassBuilder
        pipeline = builder.define_nopython_pipeline(self.state)
        pipeline.passes = [x for x in pipeline.passes if x[0].__name__ not in _UNUSED_PASSES]
        pipeline.finalize()
        return [pipeline]


@contextmanager
def compiler_shortcuts() -> Iterator[None]:
    """Take the shortcuts for the length of a ``with``. The caller holds Numba's compiler lock."""
    if numba.version_info.short > NEWEST_TRIED:
        yield
        return
    with ExitStack() as undo:
        if gc.isenabled():  # It would walk the compiler's many small objects again and again.
            gc.disable()
            undo.callback(_resume_collecting)
        if hasattr(errors, "_termcolor_inst"):  # Numba colours thousands of errors that it catches.
            undo.callback(setattr, errors, "_termcolor_inst", errors._termcolor_inst)
            errors._termcolor_inst = _NO_COLOURS
        _stand_in(undo, types.Function, "get_call_type", _typing_operators_once)
        _stand_in(undo, cpu.CPUContext, "get_function", _multiplying_in_place)
        library = codegen.JITCodeLibrary
        _stand_in(undo, library, "add_ir_module", _leaving_entries_as_written)
        _stand_in(undo, library, "_optimize_functions", _only_tidying)
        _stand_in(undo, library, "_optimize_final_module", _leaving_helpers_to_callers)
        yield


def _resume_collecting() -> None:
    """Enable the garbage collector, and leave the compiler's objects to its next full round."""
    if not gc.get_freeze_count():
        gc.freeze()
        gc.unfreeze()
    gc.enable()


def _stand_in(undo: ExitStack, owner: type, name: str, wrap: Callable[[Any], Any]) -> None:
    """Override a method that a class inherits, if it does."""
    if hasattr(owner, name) and name not in vars(owner):
        setattr(owner, name, wrap(getattr(owner, name)))
        undo.callback(delattr, owner, name)


def _typing_operators_once(find_type: Any) -> Any:
    """Remember the type of ``a + b``, ``a[b]`` and the like on plain numbers and arrays.

    Numba tries every known form of an operator at each use, in each round of its inference.
    """

    def remembering(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        is_operator = getattr(function.typing_key, "__module__", None) == "_operator"
        if keywords or not is_operator or not all(isinstance(x, _PLAIN_TYPES) for x in arguments):
            return find_type(function, context, arguments, keywords)
        key = (function, context, *arguments)
        if key not in _operator_types:
            _operator_types[key] = find_type(function, context, arguments, keywords)
        return _operator_types[key]

    return remembering


def _multiplying_in_place(find_builder: Any) -> Any:
    """Write a complex product's four terms where it stands, and compile no function for it."""

    def multiply(code: Any, factors: Any) -> Any:
        a, b, c, d = (code.extract_value(factor, part) for factor in factors for part in (0, 1))
        real = code.fsub(code.fmul(a, c), code.fmul(b, d))
        imag = code.fadd(code.fmul(a, d), code.fmul(b, c))
        return code.insert_value(code.insert_value(factors[0], real, 0), imag, 1)

    def finding(context: Any, function: Any, signature: Any, *more: Any, **keywords: Any) -> Any:
        is_product = getattr(function, "typing_key", function) in (operator.mul, operator.imul)
        if is_product and signature.args in ((types.complex128,) * 2, (types.complex64,) * 2):
            return multiply
        return find_builder(context, function, signature, *more, **keywords)

    return finding


def _leaving_entries_as_written(add_module: Any) -> Any:
    """Do not optimise a loop's entry from Python, which only unpacks the arguments."""

    def adding(library: Any, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith(_ENTRY):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        add_module(library, module)

    return adding


def _only_tidying(optimise_functions: Any) -> Any:
    """Move variables into registers, and leave all else to the passes over the whole module."""

    def tidying(library: Any, module: Any) -> None:
        module.data_layout = str(library.codegen.target_data)
        passes = llvm.create_new_module_pass_manager()
        passes.add_simplify_cfg_pass()
        passes.add_sroa_pass()
        machine = llvm.Target.from_default_triple().create_target_machine()
        passes.run(module, llvm.create_pass_builder(machine, llvm.PipelineTuningOptions()))

    return tidying


def _leaving_helpers_to_callers(optimise: Any) -> Any:
    """Neither optimise a helper nor make machine code of it, since each caller takes a copy.

    A helper, such as ``min`` or one under ``njit_inline``, has no entry from Python. All that Numba
    still needs of it in memory is the pointer to its constants.
    """

    def optimising(library: Any) -> None:
        module = library._final_module
        own = [x for x in module.functions if not x.is_declaration and x.linkage.name == "external"]
        variables = [x.name for x in module.global_variables]
        environments = [x for x in variables if x.startswith(_ENVIRONMENT)]
        is_helper = len(own) == 1 and environments and hasattr(library, "_shared_module")
        is_recursive = any("unresolved" in x for x in variables)
        if is_helper and not is_recursive:
            own[0].linkage = "linkonce_odr"
            library._shared_module = module
            pointers = [f'@"{name}" = common global ptr null' for name in environments]
            library._final_module = llvm.parse_assembly("\n".join(pointers))
        else:
            optimise(library)

    return optimising
