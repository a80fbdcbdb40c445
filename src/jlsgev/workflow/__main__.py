"""`python -m jlsgev.workflow JOB --flag ...`: the command of every rule. It imports that job alone."""

import importlib
import sys

from jlsgev.workflow.entry import run
from jlsgev.workflow.jobs import JOBS

name = sys.argv.pop(1)
run(getattr(importlib.import_module(JOBS[name]), name))
