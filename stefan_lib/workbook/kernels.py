"""Executing a notebook in this very Python environment, whatever other kernels there are."""

import os
import tempfile
import time
import uuid
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from weakref import WeakSet

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode

_RUNNING: WeakSet[AsyncKernelManager] = WeakSet()


class ThisEnvironment(KernelSpecManager):
    """With no folders to search, Jupyter offers just the Python that is running."""

    def _kernel_dirs_default(self) -> list[str]:
        return []


class _Kernel(AsyncKernelManager):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings, kernel_spec_manager=ThisEnvironment())
        if os.name == "posix":  # kernels that start together can race for a TCP port
            self.transport = "ipc"
            self.ip = os.path.join(tempfile.gettempdir(), f"stefan-{uuid.uuid4().hex[:12]}")
        _RUNNING.add(self)


def execute(
    notebook: NotebookNode, parameters: Mapping[str, Any], timeout: float, folder: str = ""
) -> tuple[NotebookNode, str]:
    """The notebook as far as papermill got in `timeout` seconds, and what stopped it, if anything.

    It runs in `folder` if that exists on this machine, and otherwise in a scratch one.
    """
    import papermill
    from nbclient.exceptions import CellTimeoutError, DeadKernelError

    notebook.metadata.kernelspec = {
        "name": "python3",
        "language": "python",
        "display_name": "Python 3",
    }
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        output, failure, deadline = Path(scratch, "out.ipynb"), "", time.monotonic() + timeout
        try:
            papermill.execute_notebook(
                notebook,
                output,
                dict(parameters),
                progress_bar=False,
                autosave_cell_every=0,
                kernel_manager_class=_Kernel,
                timeout_func=lambda cell: max(deadline - time.monotonic(), 0.01),
                resources={"metadata": {"path": folder if os.path.isdir(folder) else scratch}},
                shutdown_kernel="immediate",
            )
        except papermill.PapermillExecutionError as error:
            failure = f"{error.ename}: {error.evalue}"
        except CellTimeoutError:
            failure = f"timed out after {timeout:g} s"
        except DeadKernelError:
            failure = "the kernel died, perhaps for want of memory"
        executed = nbformat.read(output, as_version=4)
    executed.metadata.pop("papermill", None)  # it holds scratch paths
    return executed, failure


@contextmanager
def local_pool(jobs: int) -> Iterator[ThreadPoolExecutor]:
    """Threads that each wait on a kernel. An interrupt ends the kernels at once."""
    with ThreadPoolExecutor(jobs) as pool:
        try:
            yield pool
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            for manager in list(_RUNNING):
                with suppress(AttributeError, OSError):  # not started yet, or over already
                    manager.provisioner.process.kill()  # type: ignore[union-attr]
            raise
