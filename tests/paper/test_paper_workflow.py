import json
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
from made_results import write_benchmark

from jlsgev.core.resources import workflow_root

TINY = {
    "run": "tiny",
    "engine": "laplace",
    "replicates": 2,
    "scenarios": [19],
    "models": ["asymmetric", "independent"],
    "simulation": {"generator": {"training_sites": 1000, "held_out_sites": 100}},
    "application": {
        "preset": "paper",
        "sampler": {"laplace_draws": 50},
        "cases": [{"varying": "location"}],
        "products": {"grid_cells": 20},
    },
    "read": {"years": [2014, 2018]},
}


@pytest.mark.slow
def test_a_tiny_run_gives_a_reference_and_a_report(tmp_path):
    def snakemake(*arguments):
        command = [
            sys.executable,
            "-m",
            "snakemake",
            *arguments,
            "--snakefile",
            workflow_root() / "Snakefile",
        ]
        done = subprocess.run(
            [*command, "--cores", "1", "--configfile", "tiny.json"],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr[-3000:]
        return done.stdout + done.stderr

    (tmp_path / "tiny.json").write_text(json.dumps(TINY))
    reference = tmp_path / "results/reference"
    assert "no benchmark" in snakemake("reference")
    scores = pd.read_csv(tmp_path / "results/tiny/simulation/scores.csv")
    expected = scores.groupby(["model", "process", "metric"])["value"].mean()
    summary = pd.read_csv(reference / "simulation.csv").set_index(["model", "process", "metric"])
    assert summary["mean"].to_dict() == pytest.approx(expected.to_dict(), rel=1e-5)
    assert len(list(reference.glob("figures/*.png"))) == 8
    assert "SYNTHETIC" in (reference / "comparison/application.md").read_text()
    assert json.loads((reference / "provenance.json").read_text())["wall_seconds"] > 0
    assert "Nothing to be done" in snakemake("paper")

    write_benchmark(tmp_path / "results/tiny/benchmark.csv")
    assert "fit_simulation" not in snakemake("reference")
    assert (reference / "benchmark.csv").exists()
    assert "1,234,567 (extrapolated)" in (reference / "tables/simulation/seconds.md").read_text()

    snakemake("paper", "--report", "report.zip")
    with zipfile.ZipFile(tmp_path / "report.zip") as report:
        assert {"surfaces.png", "claims.csv", "all.html"} <= {
            name.split("/")[-1] for name in report.namelist()
        }
