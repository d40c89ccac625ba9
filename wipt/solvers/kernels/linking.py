"""Compiling inner kernels once, as part of the entry, which makes the first run four times faster.

Numba optimises each function together with everything it calls and emits machine code for all of
it, at every level of the call tree. Only the entry's code ever runs. Skipping the rest takes
private hooks, so it is done only on the Numba versions it is tested with.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

TESTED_VERSIONS = {(0, 68)}


class _NoEnvironment:
    """The code generator, less the one call that needs a function's machine code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _LinkOnlyLibrary(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return _NoEnvironment(self._codegen)

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration:
                # LLVM leaves AVX-512 at half width unless asked. llvmlite's own `add` refuses this.
                set.add(function.attributes, '"prefer-vector-width"="512"')
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _LinkOnlyCompiler(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), "wipt")
        return super().define_pipelines()


INNER_COMPILER = _LinkOnlyCompiler if numba.version_info.short in TESTED_VERSIONS else Compiler
