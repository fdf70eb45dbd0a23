"""The fixed grid."""

from collections.abc import Iterator

from measure import PAPER, Row, megabytes, seconds, yardstick

import stefan_lib as sl


def largest_run() -> int:
    return len(sl.solve_fixed_grid(PAPER, cells=1280, t_start=1, t_end=5, cfl=1e-4).times) - 1


def rows() -> Iterator[Row]:
    steps = largest_run()
    yield (
        "a step of the paper's largest run / dgtsv",
        seconds(largest_run) / steps / yardstick(),
        0.25,
    )
    yield "  its peak memory (MB)", megabytes("fixed_grid", "largest_run()"), 400
