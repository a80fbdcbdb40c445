"""Write a synthetic network, and say how to fit it."""

import argparse
import shlex
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")


def run(args: argparse.Namespace) -> None:
    from jlsgev.records.example import write_example

    print(f"Wrote {write_example(args.folder)}. The values are invented. To fit them and get a report:\n")
    print(f"  jlsgev fit {shlex.quote(str(args.folder))} --out example-fit --engine laplace")
