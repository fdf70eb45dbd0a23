"""What a user sees of a long run: a progress bar, and an interrupt that keeps the run so far."""

from collections.abc import Callable
from typing import Any, Self

from stefan_lib.model.errors import Interrupted


class Progress:
    """A context for the passes of one solve, with a bar for each if it is `shown`.

    The solver keeps `partial` up to date: it gives the solution that an interrupt hands over.
    """

    def __init__(self, shown: bool) -> None:
        self.shown = shown
        self.partial: Callable[[], Any] = lambda: None
        self._bar: Any = None
        self._total = 1.0

    def begin(self, name: str, total: float) -> None:
        """Start a pass that has this much to do, in steps or in seconds."""
        self._close()
        if self.shown:
            from tqdm.auto import tqdm

            self._total = total
            self._bar = tqdm(desc=name, total=100, bar_format="{l_bar}{bar}| {elapsed}<{remaining}")

    def reach(self, done: float) -> None:
        if self._bar is not None:
            self._bar.update(int(100 * (done / self._total)) - self._bar.n)

    def _close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self._close()
        if isinstance(error, KeyboardInterrupt):
            raise Interrupted(self.partial()) from None
