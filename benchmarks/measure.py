"""What the benchmarks share: the clock, the yardstick, and the paper's case."""

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from timeit import repeat

import numpy as np
from scipy.linalg.lapack import dgtsv

import stefan_lib as sl

Row = tuple[str, float, float | None]  # what, its measured value, and the most that it should be
ALUMINIUM = sl.load_material("aluminium")
PAPER = sl.Problem(ALUMINIUM, 5000.0, 298.0)


def seconds(work: Callable[[], object], number: int = 1, tries: int = 3) -> float:
    return min(repeat(work, number=number, repeat=tries)) / number


def yardstick() -> float:
    """One LAPACK solve of a tridiagonal system of 1280 rows."""
    off, diagonal = -np.ones(1279), np.full(1280, 4.0)
    return seconds(lambda: dgtsv(off, diagonal, off, diagonal), 2000, 5)


def megabytes(module: str, call: str) -> float:
    """The peak memory of a fresh process that makes this call in that module."""
    code = f"from {module} import *; {call}; import measure; print(measure.own_peak())"
    return float(subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parent))


def own_peak() -> float:
    """In MB. On Linux, getrusage would give the parent's peak if that is higher."""
    if sys.platform == "linux":
        status = Path("/proc/self/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
