"""Print the exact solution of a case, or write it as CSV."""

from argparse import ArgumentParser, Namespace

import stefan_lib as sl
from stefan_lib.cli import tables
from stefan_lib.model.errors import located
from stefan_lib.solvers.abilities import require

_COMMANDS = {"exact": "stefan exact", "tracking": "stefan run", "enthalpy": "stefan run"}


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("case", help="a case file, or the name of a built-in one: see stefan cases")
    add("--time", type=float, nargs="+", help="in s: of the profile, or of the fronts")
    tables.add_options(parser)


def run(args: Namespace) -> int:
    table = tables.chosen(args)
    problem = sl.load_case(args.case)
    with located(args.case):
        require(problem, "exact", names=_COMMANDS)
        exact = sl.solve_exact(problem)
    if table:
        tables.write(table, exact, args)
        if args.out is None:
            return 0
    print(exact)
    if args.time and not args.fronts:
        units = problem.material.units
        for time in args.time:
            title = units.label(f"Fronts at {units.show(time, 's')}", "m")
            print(f"\n{title}:", *exact.fronts(time).tolist() or ["none"])
    return 0
