"""The `stefan` command. It exits with 1 if a check or a run fails, and with 2 on bad input."""

import json
import os
import re
import subprocess
import sys
import warnings
from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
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


def _figures(args: Namespace) -> int:
    from stefan_lib.workbook.course import make_figures

    make_figures(args.out)
    print(f"The figures are in {args.out}")
    return 0


def _lab(args: Namespace) -> int:
    from stefan_lib.workbook.course import copy_notebooks, lab_command

    for path in copy_notebooks(args.dir, args.student):
        print(f"Kept your {path}, which differs from this release's (remove it for a fresh copy)")
    print(f"The notebooks are in {args.dir}", flush=True)
    if args.copy_only:
        return 0
    command = lab_command(args.dir) + args.rest
    if os.name == "posix":  # so that Ctrl-C and other signals go to Jupyter alone
        os.execv(command[0], command)
    return subprocess.call(command)


def _exact(args: Namespace) -> int:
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


def _verify(args: Namespace) -> int:
    options = vars(args).copy()
    case, files = options.pop("case"), options.pop("files")
    page, as_json, norm, min_order, max_error = (
        options.pop(key, None) for key in ("report", "json", "norm", "min_order", "max_error")
    )
    for name, value in (("--min-order", min_order), ("--max-error", max_error)):
        finite(name, value or 0.0)
    if not all("=" in pair for pair in options.get("select", ())):
        raise sl.InputError("--select takes COLUMN=VALUE")
    options["select"] = dict(pair.split("=", 1) for pair in options.get("select", ()))
    report = sl.verify(case, *files, **options)
    print(json.dumps(report.to_dict(), indent=2) if as_json else report)
    if page:
        from stefan_lib.plots import write_report

        write_report(report, page)
    failures = [
        f"{run.path}: the {norm} error, {getattr(run, norm):.4g}, is above {max_error:g}"
        for run in report.files
        if max_error is not None and getattr(run, norm) > max_error
    ]
    if min_order is not None and report.order is None:
        raise sl.InputError("--min-order needs runs with errors, on different grids: see --cells")
    if min_order is not None and (order := getattr(report.order, norm)) < min_order:
        failures.append(f"the fitted {norm} order, {order:.3g}, is below {min_order:g}")
    for failure in failures:
        print(f"stefan: check failed: {failure}", file=sys.stderr)
    return int(bool(failures))


def _sweep(args: Namespace) -> int:
    table = sl.run_sweep(**vars(args))
    failed = table[table["status"] != "ok"]
    print(
        f"{len(table) - len(failed)} ok, {len(failed)} failed: see {Path(args.out, 'results.csv')}"
    )
    for row, error in failed["error"].head(10).items():
        print(f"stefan: case {row + 1} failed: {error}", file=sys.stderr)
    return int(len(failed) > 0)


def _parsers() -> tuple[ArgumentParser, dict[str, ArgumentParser]]:
    top = ArgumentParser(prog="stefan", description="The Stefan problem with density jumps.")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, purpose: str, **settings: Any) -> ArgumentParser:
        parser = commands.add_parser(name, help=purpose, description=purpose, **settings)
        parser._negative_number_matcher = re.compile(r"-\.?\d")  # or -1e-3 is taken for an option
        return parser

    add = command("figures", "Run the notebooks, and write the paper's figures.").add_argument
    add("--out", default="figures", metavar="DIR", help="the folder to write (default: figures)")

    add = command("lab", "Copy the notebooks here, and open them in JupyterLab.").add_argument
    add("--dir", default="notebooks", help="where they go (default: notebooks)")
    add("--student", action="store_true", help="leave out the solutions of the exercises")
    add("--copy-only", action="store_true", help="do not start JupyterLab")

    add = command("exact", "Print the exact solution of a case, or write it as CSV.").add_argument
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

    purpose = "Measure a solver's output against the reference solution."
    add = command("verify", purpose, argument_default=SUPPRESS).add_argument
    add("case", help="a case file")
    add("files", nargs="+", help="profiles or front histories, one for each grid")
    add("--time", type=float, help="of the profiles in s, by the files' own clock")
    add("--field", help="temperature (the default), velocity, density or pressure")
    add("--fronts", action="store_true", help="the files hold front positions against time")
    add("--front", type=int, help="which front a single column is, from 1 at the wall")
    add("--column", action="append", help="the values' column, by name or number; once per front")
    add("--x-column", help="the column of x")
    add("--time-column", help="the column of time")
    add("--unit", help="of the values: K, C, F, mm, mm/s, kPa, ...")
    add("--x-unit", help="of x: m, cm, mm, um, ...")
    add("--time-unit", help="of the files' times: s, ms, us, min, h, ...")
    add("--time-shift", type=float, help="seconds to add to the files' clock")
    add("--wall-position", type=float, help="the wall's x in the files, in m")
    add("--wall-side", help="left (the default), or right if x falls away from the wall")
    add("--x-range", type=float, nargs=2, metavar=("FROM", "TO"), help="in m from the wall")
    add("--select", action="append", metavar="COLUMN=VALUE", help="keep only these rows")
    add("--series", metavar="COLUMN", help="each value of this column is a run of its own")
    add("--cells", type=float, nargs="+", help="each run's cells, for the order of front histories")
    add("--length", type=float, help="the open end for pressure (default: 1 m)")
    add("--report", metavar="FILE.html", help="also write a page with plots")
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--min-order", type=float, help="exit with 1 if the fitted order is lower")
    add("--max-error", type=float, help="exit with 1 if any run's error is higher, in SI units")
    add("--norm", choices=("l1", "l2", "linf"), default="l2", help="for those two (default: l2)")

    add = command("sweep", "Run a notebook for every case of a sweep.").add_argument
    add("sweep", help="a sweep file")
    add("--out", required=True, metavar="DIR", help="the folder for notebooks and results.csv")
    add("--jobs", type=int, help="cases to run at once (default: the cores, up to 8)")
    add("--notebook", help="your own notebook, in place of the template")
    add("--timeout", type=float, help="seconds for each case (default: 600)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    return top, commands.choices


def main(argv: Sequence[str] | None = None) -> int:
    argv = list(sys.argv[1:] if argv is None else argv)
    top, commands = _parsers()
    if not argv or argv[0] not in commands:
        top.parse_args(argv[:1] or ["--help"])  # prints the help or the error, and exits
    if argv[0] == "lab":  # what we do not know is JupyterLab's
        args, rest = commands["lab"].parse_known_args(argv[1:])
        args.rest = rest
    else:
        args = commands[argv[0]].parse_intermixed_args(argv[1:])
    actions = {
        "figures": _figures,
        "lab": _lab,
        "exact": _exact,
        "verify": _verify,
        "sweep": _sweep,
    }
    if hasattr(sys.stdout, "reconfigure"):  # a Windows code page has no λ
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(action="default", category=sl.StefanWarning):
        warnings.showwarning = lambda message, *_, **__: print(
            f"stefan: warning: {message}", file=sys.stderr
        )
        try:
            return actions[argv[0]](args)
        except (sl.InputError, sl.SolverError) as error:
            print(f"stefan: error: {error}", file=sys.stderr)
            return 2 if isinstance(error, sl.InputError) else 1
        except KeyboardInterrupt:
            print("stefan: interrupted", file=sys.stderr)
            return 130
        except BrokenPipeError:  # as after `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
