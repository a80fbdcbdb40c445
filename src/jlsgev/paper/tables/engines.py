"""Laplace against NUTS, on the data sets that both have fitted."""

from itertools import product

import numpy as np
import pandas as pd

from jlsgev.paper import names
from jlsgev.paper.estimates import Estimate, mean
from jlsgev.paper.results import Results
from jlsgev.paper.tables.table import Panel, Table, with_error
from jlsgev.paper.troubles import Troubles

WIDTH = "width_rl10"


def engine_table(results: Results) -> Table:
    pairs = _pairs(results)
    scores, widths = pairs[pairs["metric"] != WIDTH], pairs[pairs["metric"] == WIDTH]
    troubles = Troubles.of(shared := _shared_fits(results))
    records: list[dict[str, object]] = []

    def cells(
        part: pd.DataFrame, quantity: str, scenario: object, metric: str, fits: pd.DataFrame
    ) -> list[str]:
        texts, flagged = [], Troubles.of(fits)
        for process in (*names.PROCESSES, "both"):
            estimate = _over_data_sets(
                part if process == "both" else part[part["process"] == process], quantity
            )
            form = (3, False, 1) if quantity == "ratio" else (2, quantity == "relative_difference", 0.01)
            texts.append(with_error(estimate, *form) + flagged.marks)
            records.append(
                {"scenario": scenario, "metric": metric, "process": process, "quantity": quantity}
                | {"mean": estimate.value, "se": estimate.se, "data_sets": estimate.count}
                | flagged.columns
            )
        return texts

    by_metric = [
        [
            label,
            *cells(part, "relative_difference", "all", metric, shared),
            *cells(part, "absolute_relative_difference", "all", metric, shared),
        ]
        for metric, label in (names.METRICS | {"all": "All scores"}).items()
        if len(part := scores if metric == "all" else scores[scores["metric"] == metric])
    ]
    by_scenario = [
        [
            str(number),
            *cells(scores[scores["scenario"] == number], "absolute_relative_difference", number, "all", fits),
            *cells(widths[widths["scenario"] == number], "ratio", number, WIDTH, fits),
        ]
        for number, fits in shared.groupby("scenario")
    ]
    overall = ["All", *by_metric[-1][-3:], *cells(widths, "ratio", "all", WIDTH, shared)]
    columns = [*names.PROCESSES.values(), "both"]
    return Table(
        "engines",
        "laplace against nuts on the same data",
        [
            Panel(["Score"], ["Difference (%)", "Absolute difference (%)"], columns, by_metric),
            Panel(["Scenario"], ["Absolute difference (%)", "Width ratio"], columns, [*by_scenario, overall]),
        ],
        [
            f"Synthetic data; replicates fitted by both engines: {shared['replicate'].max()}.",
            "A difference is (laplace − nuts) / nuts for one score of one fit. The width ratio is "
            "laplace / nuts for the 95% interval of the 10-year level.",
            "Means, with standard errors over data sets.",
            troubles.note,
        ],
        pd.DataFrame(records),
    )


def _shared_fits(results: Results) -> pd.DataFrame:
    fits = results.fits
    return fits[fits["replicate"] <= fits.groupby("engine")["replicate"].max().min()]


def _pairs(results: Results) -> pd.DataFrame:
    rows = []
    for scenario, model, process in product(results.study.scenarios, results.study.models, names.PROCESSES):
        for metric in (*names.tabled_metrics(scenario.varying), WIDTH):
            both = (
                results.values(scenario, model, process, metric, engine) for engine in ("laplace", "nuts")
            )
            for replicate, values in enumerate(zip(*both, strict=False), 1):
                rows.append((scenario.scenario, replicate, process, metric, *values))
    pairs = pd.DataFrame(rows, columns=["scenario", "replicate", "process", "metric", "laplace", "nuts"])
    relative = (pairs["laplace"] - pairs["nuts"]) / pairs["nuts"].abs()
    return pairs.assign(
        relative_difference=relative,
        absolute_relative_difference=np.abs(relative),
        ratio=pairs["laplace"] / pairs["nuts"],
    )


def _over_data_sets(pairs: pd.DataFrame, quantity: str) -> Estimate:
    """The scores of one data set are not independent, so they are averaged first."""
    return mean(pairs.groupby(["scenario", "replicate"])[quantity].mean())
