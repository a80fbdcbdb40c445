"""Wrote the folder `stored`, with version 0.1.0 (commit 7b715d5). No later version may write it again."""

import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import yaml
from release_network import POINTS, extremes

import jlsgev

STORED = Path(__file__).parent / "stored"
SMALL = {"levels": 1, "ring": False}
SPATIAL_ONLY = {"covariates": (), "site_term": False, "shared_storms": False}
KINDS = {
    "monthly-trend": (extremes("rain", count=9, monthly=True), {"trend": True, "seasons": 1}, "laplace"),
    "minima": (extremes("frost", count=9), {}, "laplace"),
    "eigenbasis": (extremes("rain", count=9), {"basis": "eigen"}, "laplace"),
    "joint-nuts": (extremes("rain", "heat", count=16), {}, "nuts"),
    "full-gp": (extremes("rain", "heat", count=9), {"model": "full_gp", **SPATIAL_ONLY}, "nuts"),
}
VALUES = {"rain": 130.0, "heat": 39.0, "frost": -14.0}
WORKFLOW = {
    "engine": "laplace",
    "scenarios": [19],
    "models": ["asymmetric"],
    "stations": "stations.csv",
    "simulation": {
        "terms": {"levels": 1},
        "sampler": {"laplace_draws": 32},
        "generator": {"training_sites": 500, "held_out_sites": 50},
    },
    "application": {"terms": SMALL, "sampler": {"laplace_draws": 32}, "products": {"grid_cells": 10}},
}


def answers(fit, year=None):
    """Each kind of question, with the thing asked in the column `asked`."""
    tables = {
        "period": fit.return_levels(POINTS, [10, 100], year=year),
        "probability": fit.quantiles(POINTS, [0.2, 0.9], year=year),
        "value": pd.concat(
            fit.return_periods(POINTS, [VALUES[name]], variable=name, year=year) for name in fit.variables
        ),
    }
    table = pd.concat(
        [part.rename(columns={kind: "asked"}).assign(question=kind) for kind, part in tables.items()],
        ignore_index=True,
    )
    return table[["question", "station", "variable", "asked", "estimate", "lower", "upper"]]


def write_posterior(kind):
    data, terms, engine = KINDS[kind]
    jlsgev.fit(
        data,
        reading=jlsgev.ReadSettings(
            minima=["frost"] * (kind == "minima"), block="month" if "month" in data else None
        ),
        model=jlsgev.ModelSettings(**SMALL, **terms),
        sampler=jlsgev.SamplerSettings(engine=engine, draws=50),
        cores=1,
    ).save(STORED / f"synthetic-{kind}.nc")
    fit = jlsgev.load(STORED / f"synthetic-{kind}.nc")
    answers(fit).to_csv(STORED / f"synthetic-{kind}.csv", index=False, float_format="%.7g")
    if terms.get("trend"):
        answers(fit, 2000).to_csv(STORED / f"synthetic-{kind}-2000.csv", index=False, float_format="%.7g")


def write_results():
    """With Snakemake's records, in which the writer's own folders are masked, and without logs."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        extremes("rain", "heat").to_csv(folder / "stations.csv", index=False)
        (folder / "small.yaml").write_text(yaml.safe_dump(WORKFLOW))
        run = "import sys; from jlsgev.cli import main; sys.exit(main())"
        command = [sys.executable, "-c", run, "run", "--cores", "1", "--configfile", "small.yaml"]
        subprocess.run(command, cwd=folder, check=True)
        places = [str(place) for place in (folder, sys.prefix, Path(jlsgev.__file__).parents[2])]
        for path in [*folder.glob(".snakemake/metadata/*"), *folder.glob("results/*/*/stations.parquet")]:
            for place in places:  # at the same length, which Parquet's footer states
                path.write_bytes(path.read_bytes().replace(place.encode(), b"/old".ljust(len(place), b"_")))
        with tarfile.open(STORED / "synthetic-results.tar.xz", "w:xz") as archive:
            for part in ("stations.csv", "small.yaml", "results", ".snakemake/metadata"):
                archive.add(folder / part, part, filter=lambda item: None if "/logs" in item.name else item)


if __name__ == "__main__":
    for wanted in sys.argv[1:] or [*KINDS, "results"]:
        write_results() if wanted == "results" else write_posterior(wanted)
