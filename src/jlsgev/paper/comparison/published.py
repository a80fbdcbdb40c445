"""The paper's numbers, and which of this run's stand beside them."""

from functools import cache
from importlib.resources import as_file, files

import pandas as pd

from jlsgev.paper.study import Study
from jlsgev.paper.troubles import read_labelled
from jlsgev.simulation.settings import Scenario

CREDIT = "Published figures: MacDonald, Lee, Foley and Lee, arXiv 2501.13070."
ASSUMED = "Generator settings that the paper omits are our assumptions: the data are alike, not the same."
REPLICATES = 100
SUMMER = "summer_2010_2024"
UNSTATED = "unstated"  # what varies in the paper's summer analysis
SETTINGS = ["observed_one_in", "covariance", "varying"]


@cache
def published(name: str) -> pd.DataFrame:
    """`simulation`, `application` or `seconds`."""
    with as_file(files("jlsgev.paper") / "published" / f"{name}.csv") as path:
        return read_labelled(path)


@cache
def published_scenarios() -> tuple[Scenario, ...]:
    rows = published("simulation")[["scenario", *SETTINGS]].drop_duplicates().sort_values("scenario")
    return tuple(Scenario(**row) for row in rows.to_dict("records"))


def counterpart(study: Study, scenario: Scenario) -> Scenario | None:
    """By its settings, for a user's own scenario table may give the paper's numbers to others."""
    alike = study.select(scenario.covariance, scenario.varying)
    return next((one for one in alike if one.observed_one_in == scenario.observed_one_in), None)


def published_varying(months: str, varying: str) -> str:
    return UNSTATED if months == SUMMER else varying
