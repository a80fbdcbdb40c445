"""`jlsgev run`: Snakemake on the packaged workflow, with results in the current folder."""

import argparse
import os
import sys
from pathlib import Path

from jlsgev.core.resources import workflow_root

_HELP = """\
usage: jlsgev run --cores N [TARGET ...] [SNAKEMAKE OPTIONS]

Run the Snakemake workflow, writing to results/ in the current folder. Every argument goes to Snakemake:

  jlsgev run --cores 2
  jlsgev run --cores 2 simulation --config engine=laplace
  jlsgev run --cores 2 --configfile config/paper.yaml --dry-run
  jlsgev run --profile workflow/profiles/slurm

A configuration or profile that the current folder lacks is taken from {root}.
`snakemake --help` lists all options."""
_PACKAGED = ("config/", "workflow/profiles/")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Every argument is Snakemake's."""


def run(args: argparse.Namespace) -> None:
    root = workflow_root()
    if args.arguments in ([], ["-h"], ["--help"]):
        print(_HELP.format(root=root))
        return
    snakemake = [sys.executable, "-m", "snakemake", f"--snakefile={root / 'Snakefile'}"]
    # Becoming Snakemake leaves signals and the exit status to it.
    os.execv(sys.executable, [*snakemake, *(_resolved(word, root) for word in args.arguments)])


def _resolved(word: str, root: Path) -> str:
    """So that the manual's commands, written for a checkout, work anywhere."""
    flag, equals, path = word.partition("=") if word.startswith("--") else ("", "", word)
    if path.startswith(_PACKAGED) and not Path(path).exists() and (root / path).exists():
        return f"{flag}{equals}{root / path}"
    return word
