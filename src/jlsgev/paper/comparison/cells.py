"""Every published number beside this run's. A cell that was not run stays, and is empty."""

import numpy as np
import pandas as pd

from jlsgev.paper.application import Application
from jlsgev.paper.comparison.published import (
    REPLICATES,
    counterpart,
    published,
    published_scenarios,
    published_varying,
)
from jlsgev.paper.estimates import Estimate, mean
from jlsgev.paper.results import Results
from jlsgev.paper.troubles import Troubles

REPEATED_ROW = "The paper's 1/25 row repeats the 1/50 row of its table of location errors."


def simulation_cells(results: Results) -> pd.DataFrame:
    """`z` allows for both Monte Carlo errors, taking the paper's replicates to scatter as ours do."""
    ours = {one.scenario: counterpart(results.study, one) for one in published_scenarios()}
    cells, rows = published("simulation").rename(columns={"value": "published"}), []
    for cell in cells.itertuples():
        estimate, troubles = Estimate(), Troubles()
        if scenario := ours[cell.scenario]:
            estimate = mean(results.values(scenario, cell.model, cell.process, cell.metric))
            troubles = results.troubles([scenario], [cell.model])
        rows.append(
            {"mean": estimate.value, "se": estimate.se, "replicates": estimate.count} | troubles.columns
        )
    cells = cells.join(pd.DataFrame(rows))
    return cells.assign(
        ratio=cells["mean"] / cells["published"],
        z=(cells["mean"] - cells["published"])
        / (cells["se"] * np.sqrt(1 + cells["replicates"] / REPLICATES)),
        note=np.where((cells["scenario"] == 11) & (cells["metric"] == "rmse_rl10"), REPEATED_ROW, ""),
    )


def application_cells(application: Application) -> pd.DataFrame:
    scores = application.scores
    stated = list(map(published_varying, scores["months"], scores["varying"]))
    ours = scores.assign(fitted_varying=scores["varying"], varying=stated)
    cells = published("application").rename(columns={"value": "published"}).merge(ours, how="left")
    return cells.assign(ratio=cells["value"] / cells["published"])


def seconds_cells(seconds: pd.DataFrame) -> pd.DataFrame:
    """`seconds` is the run's time table. The paper's is for location only, on other hardware."""
    ours = seconds[seconds["varying"] == "location"].drop(columns="varying")
    cells = published("seconds").rename(columns={"seconds": "published"}).merge(ours, how="left")
    return cells.assign(ratio=cells["cpu_seconds"] / cells["published"])
