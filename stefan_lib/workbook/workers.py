"""Where notebooks run: in kernels on this machine, on the user's executor, or on a Dask cluster."""

import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from stefan_lib.model.errors import InputError, StefanWarning
from stefan_lib.workbook.kernels import new_batch, stop

Key = TypeVar("Key")


class Workers:
    """An executor that runs one batch of notebooks."""

    why_cancelled = "the executor cancelled this case"

    def __init__(self, executor: Executor, batch: str) -> None:
        self.executor = executor
        self.batch = batch

    def run(
        self, function: Callable[..., Any], tasks: Mapping[Key, tuple[Any, ...]]
    ) -> Generator[tuple[Key, Future[Any]], None, None]:
        """Call `function(*task, batch)` for each task, and yield its key and future as it ends."""
        keys = {
            self.executor.submit(function, *task, self.batch): key for key, task in tasks.items()
        }
        try:
            while keys:
                done, _ = wait(keys, timeout=1.0, return_when=FIRST_COMPLETED)
                if not done:
                    self.check()
                for future in done:
                    yield keys.pop(future), future
        finally:
            for future in keys:
                future.cancel()

    def check(self) -> None:
        """Called each second in which nothing has ended."""


class _Cluster(Workers):
    def __init__(self, client: Any, address: str, batch: str) -> None:
        super().__init__(client.get_executor(pure=False), batch)
        self.client, self.address, self.had_workers = client, address, True
        self.why_cancelled = (
            f"the Dask scheduler at {address} was lost, or cancelled this case: "
            "run the sweep again to finish it"
        )

    def check(self) -> None:
        """Say so when there is no worker. A cluster that grows on demand may yet start some."""
        try:
            has_workers = bool(self.client.nthreads())
        except (OSError, RuntimeError, AttributeError):  # it is lost, and the futures will say so
            return
        if self.had_workers and not has_workers:
            warnings.warn(
                f"the Dask scheduler at {self.address} has no workers, so the sweep is waiting: "
                f"start some with `dask worker {self.address}`, or stop with Ctrl-C",
                StefanWarning,
                stacklevel=4,
            )
        self.had_workers = has_workers


@contextmanager
def local_kernels(jobs: int) -> Iterator[Workers]:
    """Threads that each wait on a kernel. Leaving ends the kernels, and waits until they have."""
    pool = ThreadPoolExecutor(jobs)
    try:
        with new_batch() as batch:
            yield Workers(pool, batch)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def borrowed(executor: Executor) -> Iterator[Workers]:
    """The user's executor, which is left open."""
    with new_batch() as batch:
        yield Workers(executor, batch)


@contextmanager
def dask_cluster(address: str) -> Iterator[Workers]:
    """The workers of the scheduler at `address`. An interrupt ends our kernels there too."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install the package's [dask] extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client, new_batch() as batch:
        try:
            yield _Cluster(client, address, batch)
        except BaseException:
            with suppress(Exception):  # the scheduler may be gone
                client.run(stop, batch)
            raise


@contextmanager
def tidy_termination() -> Iterator[None]:
    """Let SIGTERM and SIGHUP unwind the stack as Ctrl-C does, so that clean-ups run."""
    numbers = []
    if threading.current_thread() is threading.main_thread():
        numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    unhandled = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]

    def leave(received: int, frame: object) -> None:
        for number in unhandled:  # a second signal must not cut the clean-up short
            signal.signal(number, signal.SIG_IGN)
        raise SystemExit(128 + received)

    for number in unhandled:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in unhandled:
            signal.signal(number, signal.SIG_DFL)
