"""List the built-in benchmarks, or print one as a case file to edit."""

import sys
from argparse import ArgumentParser, Namespace

from stefan_lib.model.case_files import built_in_case, case_names
from stefan_lib.model.display import text_table


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="the benchmark to print")


def run(args: Namespace) -> int:
    if args.name is not None:
        sys.stdout.write(_text(args.name))
        return 0
    rows = [(name, _text(name).splitlines()[0].removeprefix("# ")) for name in case_names()]
    print(text_table("", rows))
    print("\nTry `stefan exact NAME`, or `stefan cases NAME > case.toml` for a file to edit.")
    return 0


def _text(name: str) -> str:
    return built_in_case(name).read_text(encoding="utf-8")
