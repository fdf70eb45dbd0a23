"""Copy the notebooks here, and open them in JupyterLab."""

import os
import subprocess
from argparse import ArgumentParser, Namespace


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--dir", default="notebooks", help="where they go (default: notebooks)")
    add("--student", action="store_true", help="a handout: no outputs, and no solutions")
    add("--copy-only", action="store_true", help="do not start JupyterLab")


def run(args: Namespace) -> int:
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
