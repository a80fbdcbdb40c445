"""The targets, keys, files and columns of version 0.1.0's workflow, and the results that it left."""

import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pandas as pd
import pytest
from release_network import POINTS

import jlsgev

HERE = Path(__file__).parent
FIT = "converged rhat ess divergences seconds cpu_seconds delay_x delay_y failure warnings posterior"
COLUMNS = {
    "simulation/scores.csv": "scenario replicate model engine process metric value",
    "simulation/intervals.csv": "scenario replicate model engine process metric value",
    "simulation/fits.csv": f"scenario replicate model engine {FIT}",
    "application/scores.csv": "months varying model variable metric value",
    "application/fits.csv": f"months varying model engine synthetic {FIT}",
    "application/maxima.csv": "station lon lat elevation variable year month value days",
}
METRICS = "rmse_mu rmse_sigma rmse_rl10 rmse_rl100 crps logs crps_tail logs_tail rmse_tail"


def run(folder, *arguments):
    command = [sys.executable, "-c", "import sys; from jlsgev.cli import main; sys.exit(main())", "run"]
    done = subprocess.run([*command, *arguments, "--cores", "1"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout + done.stderr


def test_every_target_takes_every_key(tmp_path):
    for name in ("outline.geojson", "grid.csv", "places.csv", "inventory.txt"):
        (tmp_path / name).touch()
    rows = [
        "scenario observed_one_in covariance varying",
        "1 10 symmetric location",
        "2 25 asymmetric location",
    ]
    (tmp_path / "scenarios.tsv").write_text("\n".join(rows).replace(" ", "\t") + "\n")
    targets = ["all", "simulation", "application", "paper", "reference", "benchmark"]
    plan = run(tmp_path, *targets, "--dry-run", "--configfile", HERE / "every-key.yaml")
    for path in (*COLUMNS, "benchmark.csv", "comparison", "application/noaa", "application/summer-location"):
        assert f"results/every-key/{path}" in plan
    assert "fit_simulation" in plan and "fit_application" in plan  # users name these in --forcerun


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper", "long-records", "no-seasons", "coverage"])
def test_the_shipped_configurations_plan_a_run(name, tmp_path):
    options = ["--profile", "workflow/profiles/default", "--configfile", f"config/{name}.yaml"]
    assert "fit_application" in run(tmp_path, "application", "--dry-run", *options)


@pytest.mark.slow
@pytest.mark.parametrize("keeps_records", [True, False], ids=["with .snakemake", "without"])
def test_results_of_the_release_are_brought_up_to_date(keeps_records, tmp_path):
    with tarfile.open(HERE / "stored/synthetic-results.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    results = tmp_path / "results/default"
    files = [path for path in results.rglob("*") if path.is_file()]
    public = [path for path in files if not {"batches", "jobs", "posteriors"} & set(path.parts)]
    if not keeps_records:  # nothing is fitted again, so the last jobs read the release's files
        for folder in (tmp_path / ".snakemake", results / "application/all-location_scale"):
            shutil.rmtree(folder)
        for path in results.glob("*/*s.csv"):
            path.unlink()
    replicates = 2 if keeps_records else 1
    arguments = ["--configfile", "small.yaml", "--config", f"replicates={replicates}"]
    run(tmp_path, *arguments)

    assert len(public) > 20 and [path for path in public if not path.exists()] == []
    for name, columns in COLUMNS.items():
        found = [column for column in pd.read_csv(results / name) if column in columns.split()]
        assert found == columns.split()
    scores = pd.read_csv(results / "simulation/scores.csv")
    assert scores["replicate"].max() == replicates and set(METRICS.split()) <= set(scores["metric"])
    assert scores["value"].notna().all()
    assert jlsgev.load(results / "simulation" / pd.read_csv(results / "simulation/fits.csv")["posterior"][0])
    levels = jlsgev.load(results / "application/all-location_scale/asymmetric").return_levels(POINTS)
    assert levels["estimate"].notna().all()
    assert "Nothing to be done" in run(tmp_path, *arguments)
