"""Gather the ranks, test them and plot them."""

import sys
from pathlib import Path

import pandas as pd

from jlsgev.core.errors import FitError
from jlsgev.core.files import atomic
from jlsgev.products.figures import png
from jlsgev.validation.calibration.plots import rank_plots
from jlsgev.validation.calibration.uniformity import FIT, uniformity_table


def aggregate_calibration(batches: list[Path], folder: Path) -> None:
    ranks = pd.concat([pd.read_csv(path, dtype={"rank": "Int64", "draws": "Int64"}) for path in batches])
    for (preset, engine), rows in ranks.groupby(FIT, sort=False):
        failures = rows["failure"].dropna()
        if len(failures) == len(rows):
            raise FitError(f"Every fit of the preset {preset} with {engine} failed: {failures.iloc[0]}")
        tests = uniformity_table(rows)
        with atomic(folder / f"ranks-{preset}-{engine}.png") as scratch:
            scratch.write_bytes(png(rank_plots(rows, tests)))
        rejected = ", ".join((tests["quantity"] + " of the " + tests["variable"])[tests["rejected"]])
        fitted, converged = tests["replicates"].iloc[0], tests["converged"].iloc[0]
        print(
            f"{preset} with {engine}: {fitted} fits of synthetic data, of which {converged} converged. "
            f"Failed fits: {len(failures)}. Uniform ranks are rejected for {rejected or 'no quantity'}.",
            file=sys.stderr,
        )
    for name, table in (("ranks", ranks), ("uniformity", uniformity_table(ranks))):
        with atomic(folder / f"{name}.csv") as scratch:
            table.to_csv(scratch, index=False, float_format="%.6g")
