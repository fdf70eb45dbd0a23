"""`verify`: from files, arrays or solutions to a report."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from stefan_lib.model.case_files import load_case
from stefan_lib.model.errors import InputError, StefanWarning, choose, located, positive
from stefan_lib.model.files import FilePath
from stefan_lib.model.problem import Problem
from stefan_lib.solvers.fixed_grid import FixedGridSolution
from stefan_lib.verification import diagnosis
from stefan_lib.verification.columns import Reading
from stefan_lib.verification.norms import norms
from stefan_lib.verification.reference import Reference
from stefan_lib.verification.report import Comparison, Report
from stefan_lib.verification.samples import Samples, samples_from
from stefan_lib.verification.tables import Table, read_table

FIELDS = ("temperature", "velocity", "density", "pressure")


def verify(
    problem: Problem | FilePath,
    *data: Any,
    field: str = "temperature",
    fronts: bool = False,
    front: int | None = None,
    cells: Sequence[float] | None = None,
    length: float = 1.0,
    **options: Any,
) -> Report:
    """Measure a solver's profiles of `field` at `time=`, or its `fronts`, against the reference.

    `problem` may be a case file. Each of `data` is a file, a DataFrame, a pair of arrays
    (x, values) or (times, fronts), or a fixed-grid solution; a dict of them gives them names.
    `front` says which one front the data hold, counting from 1 at the wall. `cells` gives each
    run's number of cells, which front histories need for an order. `length` is where pressure
    has its open end. The other options are those of `stefan verify`: see docs/verification.md.
    """
    problem = problem if isinstance(problem, Problem) else load_case(problem)
    known = [entry.name for entry in fields(Reading) if entry.name != "quantity"]
    reading = Reading(
        quantity="front" if fronts else choose("field", field, FIELDS),
        **{choose("option", key, known): value for key, value in options.items()},
    )
    sources = _named(data)
    runs: list[Samples] = []
    for name, source in sources:
        with located(name):
            runs += map(_checked, samples_from(name, _table(source, reading), reading))
    spacings = [float(np.ptp(run.points)) / (len(run.points) - 1) for run in runs]
    spacing_is = "spacing (s)" if fronts else "spacing (m)"
    if cells is not None:
        if np.shape(cells) != (len(runs),):
            raise InputError(f"--cells needs one number for each of the {len(runs)} runs")
        spacings, spacing_is = [1 / positive("cells", number) for number in cells], "1 / cells"
    elif all(isinstance(source, FixedGridSolution) for _, source in sources):
        spacings, spacing_is = [float(2 * source.x[0]) for _, source in sources], "spacing (m)"

    t_end = max(run.points[-1] if run.time is None else run.time for run in runs)
    with warnings.catch_warnings(record=True, action="always", category=StefanWarning) as caught:
        reference = Reference(problem, reading.quantity, float(t_end), front, length)
    comparisons = []
    for i, run in enumerate(runs):
        with located(run.name):
            runs[i], comparison = _compared(run, spacings[i], reference)
        comparisons.append(comparison)
    report = Report(reading.quantity, reference.description, comparisons, [], spacing_is)
    found = [str(warning.message) for warning in caught or ()]
    return replace(report, warnings=found + _diagnosed(report, runs, reference, reading))


def _named(data: Sequence[Any]) -> list[tuple[str, Any]]:
    if len(data) == 1 and isinstance(data[0], Mapping):
        return [(str(name), source) for name, source in data[0].items()] or _named([])
    whole = str | os.PathLike | tuple | pd.DataFrame | FixedGridSolution
    if len(data) == 1 and isinstance(data[0], list) and all(isinstance(x, whole) for x in data[0]):
        data = data[0]
    if not data:
        raise InputError("there is nothing to verify: give at least one file, or pair of arrays")

    def name(i: int, source: Any) -> str:
        if isinstance(source, FixedGridSolution):
            return f"{len(source.x)} cells"
        return os.fspath(source) if isinstance(source, str | os.PathLike) else f"run {i + 1}"

    return [(name(i, source), source) for i, source in enumerate(data)]


def _table(source: Any, reading: Reading) -> Table:
    if isinstance(source, str | os.PathLike):
        return read_table(source)
    if isinstance(source, FixedGridSolution):
        if reading.quantity == "front":
            source = pd.DataFrame(np.column_stack([source.times, source.fronts(source.times)]))
        else:
            time = source.t_end if reading.time is None else reading.time
            profile = source.temperature(source.x, time)
            source = pd.DataFrame({"x": source.x, "T": profile, "time": time})
    elif not isinstance(source, pd.DataFrame):
        try:
            arrays: list[Any] = [np.ma.filled(np.ma.asarray(a, float), np.nan) for a in source]
            points, values = arrays
            source = pd.DataFrame(np.column_stack([points.reshape(len(values)), values]))
        except (TypeError, ValueError):
            raise InputError(
                "expected a file, a DataFrame, or a pair of equally long arrays: (x, values)"
            ) from None
    names = [str(name + 1 if isinstance(name, int) else name) for name in source.columns]
    columns = [column.reset_index(drop=True) for _, column in source.items()]
    columns = [column.astype(float if column.dtype.kind in "fiu" else str) for column in columns]
    return Table(pd.DataFrame(dict(enumerate(columns))), names, [])


def _checked(run: Samples) -> Samples:
    if (earliest := run.points[0] if run.time is None else run.time) < 0:
        raise InputError(f"the time {earliest:g} s is before the start: see --time-shift")
    if run.points[0] < -1e-6 * np.ptp(run.points):
        raise InputError(
            f"x goes down to {run.points[0]:g} m, behind the wall. Say where the wall is with "
            "--wall-position, add --wall-side right if the domain is mirrored, or leave ghost "
            "cells out with --x-range 0 inf"
        )
    return run._replace(points=np.maximum(run.points, 0.0))


def _compared(run: Samples, spacing: float, reference: Reference) -> tuple[Samples, Comparison]:
    if run.time is None and not (clear := reference.has_all_fronts(run.points)).all():
        if clear.sum() < 2:
            raise InputError("the data miss the times at which all of the case's fronts exist")
        note = f"left out {(~clear).sum()} rows, at times when a front of the case does not exist"
        run = run._replace(
            points=run.points[clear], values=run.values[clear], notes=[*run.notes, note]
        )
    expected = reference(run.points, run.time)
    if run.values.shape != expected.shape:
        raise InputError(
            f"the case has {reference.fronts} front(s), and the data {run.values.shape[1]} "
            f"({run.columns}). Choose each with --column; if only one of several is there, say "
            "which with --front, counting from 1 at the wall"
        )
    # Fronts cannot pass each other, so their columns can be told apart by position.
    run = run._replace(values=run.values[:, np.argsort(run.values.mean(axis=0))])
    errors = norms(run.points, run.values - expected)
    arrays, columns = (run.points, run.values, expected), run.columns * ("1: 1" not in run.columns)
    return run, Comparison(run.name, len(run.points), spacing, *errors, *arrays, columns)


def _diagnosed(
    report: Report, runs: Sequence[Samples], reference: Reference, reading: Reading
) -> list[str]:
    ordered, found, misread = report._by_spacing, [], False
    orders = [report.order, *report.pairwise_orders[-1:]]
    converging = any(order and order.l2 > 0.7 for order in orders)
    for run, result in zip(runs, report.files):
        causes = diagnosis.wrong_frame(run, reference, reading)
        misread |= bool(causes)
        causes = causes or diagnosis.short_domain(run, result.expected, reference)
        if not causes and not converging and result is ordered[-1]:  # any coarse grid lags
            causes = diagnosis.wrong_clock(run, reference, reading)
        found += [f"{run.name}: {note}" for note in run.notes + causes]
    return found + ([] if misread else diagnosis.stalled(ordered, reading.quantity == "front"))
