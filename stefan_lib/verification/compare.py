"""`verify`: from files, arrays or solutions to a report."""

import warnings
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from stefan_lib.model.case_files import load_case
from stefan_lib.model.errors import InputError, StefanWarning, choose, located, positive
from stefan_lib.model.files import FilePath
from stefan_lib.model.problem import Problem
from stefan_lib.verification.checks import check
from stefan_lib.verification.options import Options
from stefan_lib.verification.reading import Reading, runs_in
from stefan_lib.verification.reference import reference_for
from stefan_lib.verification.report import Report
from stefan_lib.verification.sources import cells_of, named_sources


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
    """Measure a solver's output against the most accurate solution that the case has.

    Parameters
    ----------
    problem : Problem, path or str
        The case, its file, or the name of a built-in one.
    *data
        One for each run: a file or an OpenFOAM folder, a DataFrame, a pair of arrays
        ``(x, values)`` or ``(times, values)``, or a result of one of our own solvers. For points
        in space, x has two or three columns. A dict of runs gives them names.
    field : {"temperature", "velocity", "density", "pressure", "fraction"}
        What the data are. A fraction is integrated to the front that it implies.
    fronts : bool
        If true, the data are the positions of fronts (m) against time (s).
    front : int, optional
        Which one of several fronts to compare, counting from 1 at the wall.
    cells : sequence of float, optional
        Each run's number of cells, which histories need for an order.
    length : float
        Where pressure has its open end, in m.
    **options
        Those of ``stefan verify``, with underscores: `time` (s) of a profile, `probe` (m) for a
        history at one point, `column`, `unit`, `x_unit`, `scale`, `centre`, `select` as a dict,
        and the others in docs/verification.md.

    Returns
    -------
    Report
        It has `files`, each with its errors `l1`, `l2` and `linf` in the case's units, and
        `order`, `pairwise_orders` and `warnings`.

    Examples
    --------
    >>> import numpy as np
    >>> import stefan_lib as sl
    >>> problem = sl.Problem(sl.load_material("aluminium"), 2200.0, 298.0)
    >>> exact, grids = sl.solve_exact(problem), [np.linspace(0, 0.1, n) for n in (51, 101)]
    >>> runs = [(x, exact.temperature(x, 5) + 1000 * x[1]) for x in grids]
    >>> report = sl.verify(problem, runs, time=5)
    >>> [round(run.l2, 6) for run in report.files], round(report.order.l2, 2)
    ([2.0, 1.0], 1.0)
    """
    problem = problem if isinstance(problem, Problem) else load_case(problem)
    known = [entry.name for entry in fields(Options)]
    options = {choose("option", key, known): value for key, value in options.items()}
    chosen = Options(field=field, fronts=fronts, front=front, length=length, **options)
    sources, runs = named_sources(data), []
    if not sources:
        raise InputError("there is nothing to verify: give at least one file, or pair of arrays")
    for name, source in sources:
        with located(name):
            runs += list(runs_in(name, source, chosen, problem))
    is_history = runs[0].samples.is_history
    if any(run.samples.is_history != is_history for run in runs):
        raise InputError("some of these are histories and some profiles: give --time or --probe")
    spacings, spacing_is = _spacings(runs, [source for _, source in sources], cells, problem)

    with warnings.catch_warnings(record=True, action="always", category=StefanWarning) as caught:
        reference = reference_for(problem, max(run.samples.latest for run in runs))
    compared, results = [], []
    for run, spacing in zip(runs, spacings):
        with located(run.name):
            samples = run.samples.comparable(reference)
            if problem.ablation:
                samples.log.remarks.append("distances count from the receding surface")
            results.append(replace(samples.measured(run.name, reference), spacing=spacing))
        compared.append(run._replace(samples=samples))
    report = Report(
        chosen.quantity,
        reference.description,
        results,
        [str(warning.message) for warning in caught or ()],
        spacing_is,
        problem.material.units,
        is_history,
        is_round=problem.dimensions > 1,
    )
    return replace(report, warnings=[*report.warnings, *check(report, compared, reference)])


def _spacings(
    runs: Sequence[Reading], sources: Sequence[Any], cells: Any, problem: Problem
) -> tuple[list[float], str]:
    """What the orders go by, and its heading."""
    label = problem.material.units.label
    if cells is None and len(runs) == len(sources) and all(map(cells_of, sources)):
        if all(source.solver == "fixed_grid" for source in sources):
            return [float(2 * source.x[0]) for source in sources], label("spacing", "m")
        cells = [source.cells for source in sources]
    if cells is None:
        unit = "s" if runs[0].samples.is_history else "m"
        return [float(run.samples.spacing) for run in runs], label("spacing", unit)
    if np.shape(cells) != (len(runs),):
        raise InputError(f"--cells needs one number for each of the {len(runs)} runs")
    return [1 / positive("cells", number) for number in cells], "1 / cells"
