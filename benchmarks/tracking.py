"""Front tracking."""

from collections.abc import Iterator

import numpy as np
from measure import ALUMINIUM, PAPER, Row, megabytes, seconds, yardstick

import stefan_lib as sl


def pulses(count: int) -> None:
    times = [8 * k + t for k in range(count) for t in (0, 1, 2, 4)]
    wall = sl.Schedule(times, [298, 5000, 5000, 298] * count)
    sl.solve_tracking(sl.Problem(ALUMINIUM, wall, 298.0), t_end=8.0 * count)


def rows() -> Iterator[Row]:
    def paper() -> np.ndarray:
        return sl.solve_tracking(PAPER, t_start=1, t_end=5, rtol=1e-9).fronts(times)

    times = np.linspace(1, 5, 101)
    yield "the paper's case at rtol=1e-9 / dgtsv", seconds(paper) / yardstick(), 10_000
    yield "  its fronts' error", abs(paper() / sl.solve_exact(PAPER).fronts(times) - 1).max(), 1e-8
    one = seconds(lambda: pulses(1))
    yield "the full cycle / dgtsv", one / yardstick(), 150_000
    yield "  its peak memory (MB)", megabytes("tracking", "pulses(1)"), 400
    yield "ten cycles / one", seconds(lambda: pulses(10), tries=2) / one, None
