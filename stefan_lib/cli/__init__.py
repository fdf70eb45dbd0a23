"""The `stefan` command. It exits with 1 if a check or a run fails, and with 2 on bad input.

Each command is a module with `add_options` and `run`. Its docstring is its line in the help.
"""

import os
import re
import sys
import warnings
from argparse import ArgumentParser
from collections.abc import Sequence

import stefan_lib as sl
from stefan_lib.cli import cases, exact, figures, lab, run, sweep, verify

COMMANDS = {
    "figures": figures,
    "lab": lab,
    "cases": cases,
    "exact": exact,
    "run": run,
    "verify": verify,
    "sweep": sweep,
}


def parsers() -> tuple[ArgumentParser, dict[str, ArgumentParser]]:
    top = ArgumentParser(prog="stefan", description="The Stefan problem with density jumps.")
    commands = top.add_subparsers(required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        parser = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        parser._negative_number_matcher = re.compile(r"-\.?\d")  # or -1e-3 is taken for an option
        module.add_options(parser)
    return top, commands.choices


def main(argv: Sequence[str] | None = None) -> int:
    argv = list(sys.argv[1:] if argv is None else argv)
    top, commands = parsers()
    if not argv or argv[0] not in commands:
        top.parse_args(argv[:1] or ["--help"])  # prints the help or the error, and exits
    if argv[0] == "lab":  # what we do not know is JupyterLab's
        args, rest = commands["lab"].parse_known_args(argv[1:])
        args.rest = rest
    else:
        args = commands[argv[0]].parse_intermixed_args(argv[1:])
    if hasattr(sys.stdout, "reconfigure"):  # a Windows code page has no λ
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(action="default", category=sl.StefanWarning):
        warnings.showwarning = lambda message, *_, **__: print(
            f"stefan: warning: {message}", file=sys.stderr
        )
        try:
            return COMMANDS[argv[0]].run(args)
        except (sl.InputError, sl.SolverError) as error:
            print(f"stefan: error: {error}", file=sys.stderr)
            return 2 if isinstance(error, sl.InputError) else 1
        except KeyboardInterrupt:
            print("stefan: interrupted", file=sys.stderr)
            return 130
        except BrokenPipeError:  # as after `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
