"""Running a notebook once for each case of a sweep."""

import json
import os
from collections.abc import Iterator
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd
from tqdm.auto import tqdm

from stefan_lib.model.errors import InputError, count, located
from stefan_lib.model.files import FilePath, csv_text, read_toml
from stefan_lib.workbook.course import compile_kernel
from stefan_lib.workbook.kernels import execute, local_pool
from stefan_lib.workbook.sweep_files import Case, plan
from stefan_lib.workbook.sweep_folders import SweepFolder, digest

_LAST_CELL = """\
# Added by the sweep, to collect `results`.
import json

found = {str(name): value for name, value in dict(globals().get("results", {})).items()}
print(json.dumps(found, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v)))"""


def run_sweep(
    sweep: FilePath | dict[str, Any],
    out: FilePath,
    *,
    jobs: int | None = None,
    notebook: FilePath | None = None,
    timeout: float | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run a sweep file, or a dict of the same form, and return the table in `out`/results.csv.

    Cases that have succeeded in `out` with the same inputs and notebook are not run again. They
    run in `jobs` local kernels, on any `executor`, or on the Dask `scheduler` at that address.
    A notebook reports by leaving a dict called `results`.
    """
    if isinstance(sweep, dict):
        planned = plan(sweep, Path(), notebook, timeout)
    else:
        with located(sweep):
            planned = plan(read_toml(sweep), Path(sweep).parent, notebook, timeout)
    if sum(choice is not None for choice in (jobs, executor, scheduler)) > 1:
        raise InputError("give only one of jobs, executor and scheduler")
    jobs = min(os.cpu_count() or 1, 8) if jobs is None else count("jobs", jobs, 256)
    folder, cases, text = SweepFolder(out), planned.cases, nbformat.writes(planned.notebook)
    cells = [[cell.cell_type, cell.source] for cell in planned.notebook.cells]
    keys = [digest(json.dumps([case.parameters, cells], sort_keys=True))[:16] for case in cases]
    runnable = {key: case for key, case in zip(keys, cases) if not case.error}
    records = {key: record for key in runnable if (record := folder.finished(key))}
    waiting = {key: case for key, case in runnable.items() if key not in records}
    if any("fixed" in str(case.parameters.get("solver")) for case in waiting.values()):
        compile_kernel()

    futures = {}
    try:
        with (
            _workers(jobs, executor, scheduler) as pool,
            tqdm(
                total=len(runnable), initial=len(records), unit="case", disable=not progress
            ) as bar,
        ):
            for key, case in waiting.items():
                arguments = (text, case.parameters, planned.timeout, planned.folder)
                futures[pool.submit(_run_case, *arguments)] = key
            for future in as_completed(list(futures)):
                key = futures.pop(future)
                try:
                    executed, record = future.result()
                except Exception as error:  # a worker was lost, or no kernel would start
                    executed, record = text, _record(f"{type(error).__name__}: {error}")
                folder.store(key, executed, record | {"parameters": waiting[key].parameters})
                records[key] = record
                bar.update()
    finally:
        for future in futures:
            future.cancel()
        rows = [
            _row(case, _record(case.error), "") if case.error else _row(case, records[key], key)
            for key, case in zip(keys, cases)
            if case.error or key in records
        ]
        header = list(dict.fromkeys(name for row in rows for name in row))
        if rows:
            folder.store_table(csv_text(header, ([row.get(k) for k in header] for row in rows)))
    return pd.DataFrame(rows)


@contextmanager
def _workers(jobs: int, executor: Executor | None, scheduler: str | None) -> Iterator[Executor]:
    if executor is not None:
        yield executor
    elif scheduler is None:
        with local_pool(jobs) as pool:
            yield pool
    else:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler needs Dask: install the package's [dask] extra") from None
        try:
            client = Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
        with client:
            yield client.get_executor(pure=False)


def _record(error: str, results: dict[str, Any] | None = None) -> dict[str, Any]:
    return {"status": "failed" if error else "ok", "error": error, "results": results or {}}


def _run_case(
    text: str, parameters: dict[str, Any], timeout: float, folder: str
) -> tuple[str, dict[str, Any]]:
    """What a worker does. Only text goes each way, so no disk need be shared."""
    notebook = nbformat.v4.upgrade(nbformat.reads(text, as_version=4))
    notebook.cells.append(nbformat.v4.new_code_cell(_LAST_CELL))
    executed, failure = execute(notebook, parameters, timeout, folder)
    printed = "".join(o.text for o in executed.cells[-1].outputs if o.get("name") == "stdout")
    if not (failure or printed):
        failure = "the notebook exited before its end"
    return nbformat.writes(executed), _record(failure, None if failure else json.loads(printed))


def _row(case: Case, record: dict[str, Any], key: str) -> dict[str, Any]:
    outcome = {name: record[name] for name in ("status", "error")}
    outcome["notebook"] = key and f"cases/{key}.ipynb"
    row = {f"parameter_{k}" if k in outcome else k: v for k, v in case.columns.items()} | outcome
    for name, value in record["results"].items():
        plain = json.dumps(value) if isinstance(value, dict | list) else value
        row[f"result_{name}" if name in row else name] = plain
    return row
