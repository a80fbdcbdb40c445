"""Run the real workflow, at a tiny size, in a folder of its own."""

import csv
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import yaml
from snakemake.utils import update_config

ROOT = Path(__file__).resolve().parents[2]
TINY = {
    "engine": "laplace",
    "scenarios": [19],
    "models": ["asymmetric"],
    "simulation": {
        "terms": {"levels": 2},
        "sampler": {"laplace_draws": 64},
        "generator": {"training_sites": 600, "held_out_sites": 100},
    },
    "application": {"terms": {"levels": 2}, "sampler": {"laplace_draws": 64}, "products": {"grid_cells": 20}},
}
SCORES = "results/default/simulation/scores.csv"


class Workspace:
    def __init__(self, folder, **settings):
        self.folder, self.root, self.settings = Path(folder), ROOT, {}
        self.environment = dict(os.environ)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.configure(**TINY)
        self.configure(**settings)

    def configure(self, **settings):
        update_config(self.settings, settings)
        (self.folder / "tiny.yaml").write_text(yaml.safe_dump(self.settings))

    def use_copy(self, root):
        """Run a copy of the project, which the test may edit."""
        for name in ("config", "envs", "scripts", "src", "stan", "workflow"):
            shutil.copytree(ROOT / name, root / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "Snakefile", root)
        self.root = root
        self.environment["PYTHONPATH"] = str(root / "src")

    def start(self, *arguments, cores=1, **options):
        command = [sys.executable, "-m", "snakemake", *arguments, "--configfile", "tiny.yaml"]
        command += ["--snakefile", str(self.root / "Snakefile"), *(["--cores", str(cores)] if cores else [])]
        with (self.folder / "output.txt").open("w") as output:
            streams = {"stdout": output, "stderr": subprocess.STDOUT}
            return subprocess.Popen(command, cwd=self.folder, env=self.environment, **streams, **options)

    def run(self, *arguments, succeeds=True, **options):
        code = self.start(*arguments, **options).wait()
        assert (code == 0) == succeeds, self.output
        return self.output

    @property
    def output(self):
        return (self.folder / "output.txt").read_text()

    @property
    def rules_run(self):
        return set(re.findall(r"^\s*(?:local)?rule (\w+):", self.output, re.MULTILINE))

    def posteriors(self):
        """When each was written, by name."""
        found = self.folder.glob("results/*/*/posteriors/*/[!.]*.nc")
        return {path.name: path.stat().st_mtime_ns for path in found}

    def read(self, path=SCORES):
        return (self.folder / path).read_text()

    def rows(self, path=SCORES):
        return list(csv.DictReader(self.read(path).splitlines()))

    def wait_for(self, condition, process, seconds=600):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert process.poll() is None and time.monotonic() < deadline, self.output
            time.sleep(0.05)
        return found
