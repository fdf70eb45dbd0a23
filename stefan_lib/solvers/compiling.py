"""How the solvers' kernels are compiled. Importing this loads numba."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(function: Callable[..., Any]) -> Any:
    """numba's `njit`, with the machine code kept on disk if there is a folder to keep it in.

    That cache does not notice edits in other files, so a kernel must be all in one. There is no
    fast-math, which would make results differ between machines.
    """
    try:
        return njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # no folder is writable, as on many cluster nodes: compile in each process
        return njit(error_model="numpy")(function)
