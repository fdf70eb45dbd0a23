"""Print the exact solution of a case, or write it as CSV."""

import sys
import warnings
from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np

import stefan_lib as sl
from stefan_lib.model.errors import count, finite, located, positive
from stefan_lib.model.files import csv_text, write_file
from stefan_lib.solvers.exact import ExactSolution

_MAX_ROWS = 2 * 10**6
_COLUMNS = {
    "temperature": "K",
    "density": "kg/m^3",
    "velocity": "m/s",
    "heat_flux": "W/m^2",
    "enthalpy": "J/kg",
    "pressure": "Pa",
}


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("case", help="a case file")
    add("--time", type=float, nargs="+", help="in s: of the profile, or of the fronts")
    add("--cells", type=int, help="a profile on the centres of this many cells")
    add("--x", type=float, nargs="+", help="a profile on these points, in m")
    add("--points", metavar="FILE", help="a profile on the points in a file")
    add("--length", type=float, default=1.0, help="of the domain, to its open end (default: 1 m)")
    add(
        "--fronts", action="store_true", help="the fronts at the times given, or up to a single one"
    )
    add("--steps", type=int, default=100, help="in which to go up to it (default: 100)")
    add("--out", metavar="FILE", help="the CSV file to write (default: standard output)")
    add("--force", action="store_true", help="replace that file if it exists")


def run(args: Namespace) -> int:
    problem = sl.load_case(args.case)
    with located(args.case):
        exact = sl.solve_exact(problem)
    places = [args.cells, args.x, args.points].count(None)
    if places < 2 or (args.fronts and places < 3):
        raise sl.InputError("give only one of --cells, --x, --points and --fronts")
    if args.fronts or places < 3:
        if not args.time or (len(args.time) > 1 and not args.fronts):
            raise sl.InputError("give --time: one for a profile, or several for --fronts")
        columns = _history(exact, args) if args.fronts else _profile(exact, args)
        table = csv_text(list(columns), np.column_stack(list(columns.values())).tolist())
        if args.out is None:
            sys.stdout.write(table)
            return 0
        write_file(args.out, table, overwrite=args.force)
    elif args.out:
        raise sl.InputError("say what --out should hold: --cells, --x, --points or --fronts")
    print(exact)
    for time in [] if args.fronts else args.time or []:
        print(f"\nFronts at {time:g} s (m):", *exact.fronts(time).tolist() or ["none"])
    return 0


def _history(exact: ExactSolution, args: Namespace) -> dict[str, Any]:
    times = np.array(args.time)
    if len(times) == 1:
        times = np.linspace(
            0, finite("--time", times[0]), count("--steps", args.steps, _MAX_ROWS) + 1
        )
    fronts = {f"front {k + 1} (m)": column for k, column in enumerate(exact.fronts(times).T)}
    return {"time (s)": times} | fronts


def _profile(exact: ExactSolution, args: Namespace) -> dict[str, Any]:
    length, time = positive("--length", args.length), args.time[0]
    if args.points is not None:
        from stefan_lib.verification.columns import read_points

        with located(args.points):
            x = read_points(args.points)
    elif args.cells is not None:
        x = (np.arange(count("--cells", args.cells, _MAX_ROWS)) + 0.5) * (length / args.cells)
    else:
        x = np.array(args.x)
    names = list(_COLUMNS)
    if max(x.max(), *exact.fronts(time), 0.0) > length:
        names.remove("pressure")
        beyond = "pressure is left out, as a point or a front is beyond the open end at --length"
        warnings.warn(beyond, sl.StefanWarning, stacklevel=1)
    return {"x (m)": x} | {
        f"{name} ({_COLUMNS[name]})": getattr(exact, name)(
            x, time, *[length] * (name == "pressure")
        )
        for name in names
    }
