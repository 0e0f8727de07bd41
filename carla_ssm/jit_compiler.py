"""numba's compiler, with the work left out that the kernels do not need. It uses numba's private classes.

numba optimises every function and makes machine code for it, and then does both again inside each caller. Here a
subroutine stays as LLVM's intermediate code until a kernel takes it in, as a private copy. That is faster, and it keeps
results the same to the last bit: shared copies round differently, and which one ran depended on the order of loading.

With a numba whose internals differ, importing this raises, or else numba's own compiler takes over.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from types import BuiltinFunctionType, CodeType
from typing import Any

from llvmlite import binding
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.targetconfig import ConfigStack

# numba's passes for `with`, `literally`, `literal_unroll`, `isinstance`, array expressions and inner functions.
RARE_PASSES = {
    "WithLifting",
    "InlineClosureLikes",
    "MakeFunctionToJitFunction",
    "RewriteSemanticConstants",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "InlineOverloads",
    "NopythonRewrites",
}
RARE_NAMES = {"objmode", "literally", "literal_unroll", "isinstance"}  # which call for those passes


class _Library(JITCodeLibrary):  # type: ignore[misc]
    @property
    def _has_pass_builder(self) -> bool:
        return hasattr(self._codegen, "_pass_builder")  # from numba 0.62

    def _optimize_functions(self, module: Any) -> None:
        """Only tidy up. All of the real optimisation is done again on the finished kernel."""
        if not self._has_pass_builder:
            super()._optimize_functions(module)
            return
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.run(module, self._codegen._pass_builder(opt=0))


class _KernelLibrary(_Library):
    _vectorises = False  # Most of our loops branch, so trying would only slow the compiler.

    def finalize(self) -> None:
        self._own = {each.name for each in self.get_defined_functions()}
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self.get_defined_functions():
            if function.name.startswith("_ZN") and function.name not in self._own:
                function.linkage = "private"  # The loader would give an "internal" copy to any caller of that name.
        if self._vectorises or not self._has_pass_builder:
            super()._optimize_final_module()
            return
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = tuning.loop_interleaving = tuning.loop_vectorization = False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _VectorLibrary(_KernelLibrary):
    _vectorises = True


class _SubroutineLibrary(_Library):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        """Keep the functions for callers to link. The code generator gets only the variables that numba will set."""
        for function in self.get_defined_functions():
            if function.linkage == binding.Linkage.external:
                function.linkage = "linkonce_odr"
        self._shared_module = self._final_module
        environments = [str(each) for each in self._final_module.global_variables if "NumbaEnv" in each.name]
        self._final_module = binding.parse_assembly("\n".join(environments))
        self._final_module.triple = self._shared_module.triple
        self._final_module.data_layout = self._shared_module.data_layout


_signatures: dict[Any, Any] = {}


@contextmanager
def _overriding(owner: Any, method: str, replacement: Callable[..., Any]) -> Iterator[None]:
    if method in vars(owner):  # A caller is being compiled.
        yield
        return
    setattr(owner, method, replacement)
    try:
        yield
    finally:
        delattr(owner, method)


def _helpers_as_subroutines(codegen: Any) -> AbstractContextManager[None]:
    """numba compiles `min`, `np.empty` and the like as it meets them, and would make machine code for each."""
    create = codegen.create_library

    def create_library(name: str) -> Any:
        flags = ConfigStack.top_or_none()
        if flags and flags.no_cpython_wrapper:
            return _SubroutineLibrary(codegen, name)
        return create(name)

    return _overriding(codegen, "create_library", create_library)


def _remembering_operators(context: Any) -> AbstractContextManager[None]:
    """For each `+` or `<` of two numbers, numba tries dozens of meanings, and does so several times over."""
    resolve = context.resolve_function_type

    def remembered(function: Any, arguments: Any, named: Any) -> Any:
        key = getattr(function, "typing_key", function)
        is_operator = isinstance(key, BuiltinFunctionType) and key.__module__ == "_operator"
        if named or not is_operator or not all(isinstance(each, types.Number | types.Boolean) for each in arguments):
            return resolve(function, arguments, named)
        call = (function, *arguments)
        if call not in _signatures:
            _signatures[call] = resolve(function, arguments, named)
        return _signatures[call]

    return _overriding(context, "resolve_function_type", remembered)


def call_as_subroutine(kernel: Any, make_subroutine: Callable[[], Any]) -> None:
    """Let other kernels call a twin of this one, which needs no way in from Python and no machine code of its own."""
    if type(kernel) is CPUDispatcher:
        kernel.__class__ = _Kernel
        kernel.subroutine = cache(make_subroutine)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.subroutine())


class LeanCompiler(Compiler):  # type: ignore[misc]
    _kernel_library = _KernelLibrary

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._arguments = arguments
        self._unused: set[str] = set()

    def compile_extra(self, function: Any) -> Any:
        was_collecting = gc.isenabled()
        gc.disable()  # The compiler makes millions of objects, and little garbage.
        try:
            return self._compile_leanly(function)
        except (AttributeError, TypeError):
            return Compiler(*self._arguments).compile_extra(function)  # This numba differs inside.
        finally:
            if was_collecting:
                gc.enable()

    def _compile_leanly(self, function: Any) -> Any:
        kind = _SubroutineLibrary if self.state.flags.no_cpython_wrapper else self._kernel_library
        codegen = self.state.targetctx.codegen()
        self.state.library = kind(codegen, function.__qualname__)
        self.state.library.enable_object_caching()
        code = function.__code__
        if RARE_NAMES.isdisjoint(code.co_names) and not any(isinstance(each, CodeType) for each in code.co_consts):
            self._unused = RARE_PASSES
        with _remembering_operators(self.state.typingctx), _helpers_as_subroutines(codegen):
            return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in self._unused]
        pipeline.finalize()
        return [pipeline]


class VectorCompiler(LeanCompiler):
    _kernel_library = _VectorLibrary
