"""Run the notebooks, and write the paper's figures."""

from argparse import ArgumentParser, Namespace


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", default="figures", metavar="DIR", help="the folder to write (default: figures)")


def run(args: Namespace) -> int:
    from stefan_lib.workbook.course import make_figures

    make_figures(args.out)
    print(f"The figures are in {args.out}")
    return 0
