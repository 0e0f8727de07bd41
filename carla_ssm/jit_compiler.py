"""numba's compiler, with the work left out that the kernels do not need. It uses numba's private classes.

numba optimises every function and makes machine code for it, and then does both again inside each caller. Here a
subroutine stays as LLVM's intermediate code until a kernel takes it in, as a private copy. That is faster, and it keeps
results the same to the last bit: shared copies round differently, and which one ran depended on the order of loading.

With a numba whose internals differ, importing this raises, or else numba's own compiler takes over.
"""

import gc
from types import CodeType
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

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


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    def finalize(self) -> None:
        self._own = {each.name for each in self.get_defined_functions()}
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self.get_defined_functions():
            if function.name.startswith("_ZN") and function.name not in self._own:
                function.linkage = "internal"
        super()._optimize_final_module()


class _SubroutineLibrary(JITCodeLibrary):  # type: ignore[misc]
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


class LeanCompiler(Compiler):  # type: ignore[misc]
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
        kind = _SubroutineLibrary if self.state.flags.no_cpython_wrapper else _KernelLibrary
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        code = function.__code__
        if RARE_NAMES.isdisjoint(code.co_names) and not any(isinstance(each, CodeType) for each in code.co_consts):
            self._unused = RARE_PASSES
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in self._unused]
        pipeline.finalize()
        return [pipeline]
