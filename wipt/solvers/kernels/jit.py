"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from wipt.solvers.kernels.linking import INNER_COMPILER

# Without Numba's runtime, passing arrays costs no reference counting, and nothing can allocate.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": INNER_COMPILER}
# Control flow must still see NaN and infinity; only loops over finite values may assume neither.
_SAFE_MATH = {"contract", "arcp", "nsz", "reassoc"}

kernel: Callable[[Callable[..., Any]], Any] = numba.njit(fastmath=_SAFE_MATH, **_INNER)
loop: Callable[[Callable[..., Any]], Any] = numba.njit(fastmath=True, **_INNER)


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls: free of the GIL, and cached on disk if possible."""
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable
        return numba.njit(nogil=True, **_OPTIONS)(function)


def source_fingerprint() -> int:
    """A hash of all kernels. Numba's cache notices edits to the entry's own file only."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return int.from_bytes(digest.digest()[:7])
