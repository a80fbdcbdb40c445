"""The result tables of the simulation study: one for each kind of data and metric."""

from itertools import combinations, product

import pandas as pd

from jlsgev.paper import names
from jlsgev.paper.estimates import difference, mean
from jlsgev.paper.results import Results
from jlsgev.paper.tables.table import Panel, Table, with_error

ERRORS = "Means over replicates, with Monte Carlo standard errors in brackets where there are several."


def score_tables(results: Results) -> list[Table]:
    return [
        _score_table(results, covariance, varying, metric)
        for covariance, varying in names.FAMILIES
        if results.study.select(covariance, varying)
        for metric in names.tabled_metrics(varying)
    ]


def _score_table(results: Results, covariance: str, varying: str, metric: str) -> Table:
    scenarios, models = results.study.select(covariance, varying), results.study.models
    panels, records = [], []
    for size, title in ((1, ""), (2, "Paired differences")):
        groups, rows = list(combinations(models, size)), []
        for scenario in scenarios:
            rows.append([str(scenario.scenario), names.share(scenario)])
            for group, process in product(groups, names.PROCESSES):
                values = [results.values(scenario, model, process, metric) for model in group]
                estimate = mean(*values) if size == 1 else difference(*values)
                troubles = results.troubles([scenario], group)
                rows[-1].append(with_error(estimate, signed=size == 2) + troubles.marks)
                records.append(
                    scenario.model_dump(include={"scenario", "observed_one_in"})
                    | {"model": group[0], "minus": "".join(group[1:]), "process": process}
                    | {"mean": estimate.value, "se": estimate.se, "replicates": estimate.count}
                    | troubles.columns
                )
        if groups:
            heads = [" − ".join(names.MODELS[model] for model in group) for group in groups]
            panels.append(Panel(["Scenario", "Observed"], heads, [*names.PROCESSES.values()], rows, title))
    return Table(
        f"{covariance}-{varying}-{metric}",
        f"{names.METRICS[metric]}: {names.family(covariance, varying)}",
        panels,
        [results.note, ERRORS, "Lower is better.", results.troubles(scenarios, models).note],
        pd.DataFrame(records),
    )
