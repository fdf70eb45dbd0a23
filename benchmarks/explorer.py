"""The explorer."""

import io
from collections.abc import Iterator

from measure import Row, seconds


def rows() -> Iterator[Row]:
    from matplotlib.figure import Figure

    from stefan_lib import plots

    def plain() -> None:
        figure = Figure((9.5, 3.6))
        for ax in figure.subplots(1, 2):
            ax.plot([0, 1])
        figure.savefig(io.BytesIO())

    wall = plots.explorer().children[1]
    ours = seconds(lambda: setattr(wall, "value", wall.value + 1), 5)
    yield "a move of a slider / drawing two bare axes", ours / seconds(plain, 5), None
    yield "  in seconds", ours, 0.3
