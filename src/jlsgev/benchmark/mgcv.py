"""The baseline from R: mgcv's gevlss, where it happens to be installed."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from jlsgev.benchmark.problems import Problem
from jlsgev.benchmark.settings import R_SCRIPT
from jlsgev.core.arrays import Floats
from jlsgev.core.errors import FitError

FUNCTIONS = 85  # as many as our three levels and their offset


def mgcv_installed() -> bool:
    check = ["Rscript", "-e", "quit(status = !nzchar(system.file(package = 'mgcv')))"]
    return bool(shutil.which("Rscript")) and subprocess.run(check, capture_output=True).returncode == 0


def fit_gevlss(problem: Problem) -> tuple[Floats, float, str]:
    """The location at the test sites, the CPU time of the fit alone, and how it was made."""
    (variable,) = problem.training.variables
    tables = {
        "training.csv": ("x,y,value", np.column_stack([variable.sites.xy[variable.site], variable.value])),
        "test.csv": ("x,y", problem.test_sites.xy),
    }
    functions = min(FUNCTIONS, len(variable.sites) // 2)
    with tempfile.TemporaryDirectory(prefix="jlsgev-") as folder:
        for name, (header, table) in tables.items():
            np.savetxt(Path(folder, name), table, delimiter=",", header=header, comments="")
        shutil.copy(R_SCRIPT, folder)
        done = subprocess.run(
            ["Rscript", R_SCRIPT.name, str(functions)], cwd=folder, capture_output=True, text=True
        )
        if done.returncode:
            raise FitError(f"mgcv stopped: {' '.join(done.stderr.split())[-200:]}")
        seconds, method = done.stdout.splitlines()[-1].split(maxsplit=1)
        return np.loadtxt(Path(folder, "location.txt")), float(seconds), method
