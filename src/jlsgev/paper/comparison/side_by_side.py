"""The compared cells as tables to read."""

from collections.abc import Iterable
from itertools import product
from math import nan
from typing import Any

import pandas as pd

from jlsgev.paper import names
from jlsgev.paper.application import Application, case_title
from jlsgev.paper.comparison.published import ASSUMED, CREDIT, counterpart, published_scenarios
from jlsgev.paper.estimates import Estimate
from jlsgev.paper.results import Results
from jlsgev.paper.tables.application import units_note
from jlsgev.paper.tables.table import MISSING, Panel, Table, number, with_error
from jlsgev.paper.troubles import Troubles

MODELS = ("asymmetric", "symmetric", "independent")
HEADS = [names.MODELS[model] for model in MODELS]
SOURCES = ["here", "paper"]
NEAR = 0.15


def headline_table(cells: pd.DataFrame, results: Results) -> Table:
    """The sparsest scenarios, which resemble the paper's station network."""
    chosen = cells[
        (cells["metric"] == "rmse_rl10") & (cells["process"] == "2") & (cells["observed_one_in"] == 50)
    ]
    rows = []
    for covariance, varying in names.FAMILIES:
        of_kind = chosen[(chosen["covariance"] == covariance) & (chosen["varying"] == varying)]
        rows.append([covariance, names.VARYING[varying], *_beside(of_kind.itertuples(), 2)])
    return Table(
        "headline",
        "Error (rMSE) of the 10-year level of a variable observed at 1/50 of the sites",
        [Panel(["Data", "Varying"], HEADS, SOURCES, rows)],
        _notes(chosen, results),
        chosen.drop(columns="note"),
    )


def agreement_table(cells: pd.DataFrame, results: Results) -> Table:
    rows, records, groups = [], [], cells.groupby(["varying", "metric", "process"])
    for varying in names.VARYING:
        for metric in names.tabled_metrics(varying):
            rows.append([names.VARYING[varying], names.METRICS[metric]])
            for process in names.PROCESSES:
                keys = {"varying": varying, "metric": metric, "process": process}
                of_score = groups.get_group((varying, metric, process))
                ratios = of_score["ratio"].dropna()
                counts = {
                    "lower": int((ratios < 1 - NEAR).sum()),
                    "near": int(ratios.between(1 - NEAR, 1 + NEAR).sum()),
                    "higher": int((ratios > 1 + NEAR).sum()),
                }
                median, troubles = ratios.median() if len(ratios) else nan, _troubles(of_score)
                rows[-1] += [number(median, 2) + troubles.marks, *map(str, counts.values())]
                records.append(keys | {"median_ratio": median} | counts | troubles.columns)
    legend = (
        f"Cells compared: {cells['ratio'].count():,} of {len(cells):,}. Ratio: the median of ours over the "
        f"published. Counts: cells lower than it, within {NEAR:.0%} of it, and higher. Lower is better."
    )
    return Table(
        "agreement",
        "How the simulation's numbers compare with the published ones",
        [
            Panel(
                ["Varying", "Score"], [*names.PROCESSES.values()], ["ratio", "lower", "near", "higher"], rows
            )
        ],
        [legend, *_notes(cells, results)],
        pd.DataFrame(records),
    )


def simulation_tables(cells: pd.DataFrame, results: Results) -> list[Table]:
    """One for each of the paper's result tables of which some part was run."""
    tables = []
    for (covariance, varying, metric), of_table in cells.groupby(
        ["covariance", "varying", "metric"], sort=False
    ):
        if not (of_table["replicates"] + of_table["failed"]).any():
            continue
        listed = list(of_table.itertuples())
        rows = [
            [
                label,
                f"1/{one_in}",
                *_beside(
                    [cell for cell in listed if (cell.process, cell.observed_one_in) == (process, one_in)], 3
                ),
            ]
            for process, label in names.PROCESSES.items()
            for one_in in of_table["observed_one_in"].unique()
        ]
        table = Table(
            f"beside-{covariance}-{varying}-{metric}",
            f"{names.METRICS[metric]}: {names.family(covariance, varying)}",
            [Panel(["Variable", "Observed"], HEADS, SOURCES, rows)],
            [*_notes(of_table, results), *filter(None, of_table["note"].unique())],
            of_table,
        )
        tables.append(table)
    return tables


def application_table(cells: pd.DataFrame, application: Application) -> Table:
    panels, notes = [], []
    for case in application.cases:
        of_case = cells[(cells["months"] == case.name) & (cells["fitted_varying"] == case.varying)]
        if of_case.empty:
            continue
        fitted = of_case.set_index(["variable", "metric", "model"])
        rows = []
        for variable, metric in product(of_case["variable"].unique(), of_case["metric"].unique()):
            rows.append([variable, names.METRICS[metric]])
            for model in MODELS:
                if (variable, metric, model) in fitted.index:
                    cell = fitted.loc[variable, metric, model]
                    marks = application.troubles(case, model).marks
                    rows[-1] += [number(cell["value"], 2) + marks, number(cell["published"], 2)]
                else:
                    rows[-1] += [MISSING, MISSING]
        panels.append(Panel(["Variable", "Score"], HEADS, SOURCES, rows, f"Case {case_title(case)}"))
        notes.append(f"Case {case_title(case)}. {application.note(case)} {application.troubles(case).note}")
    return Table(
        "application",
        "The application beside the published one" + " (synthetic data)" * application.data.synthetic,
        panels,
        [
            *(notes or ["No case or variable of this run is one of the paper's."]),
            application.terms_note,
            units_note(application.data),
            "The paper has PRCP at 10,610 stations and TAVG at 248, and does not state its hold-out.",
            CREDIT,
        ],
        cells,
    )


def seconds_table(cells: pd.DataFrame, results: Results) -> Table:
    models, rows = [*MODELS, "full_gp"], []
    for engine, one_in in product(results.engines, cells["observed_one_in"].unique()):
        rows.append([engine, f"1/{one_in}"])
        for model in models:
            both = cells[(cells["observed_one_in"] == one_in) & (cells["model"] == model)]
            of_engine = both[both["engine"] == engine]
            seconds = of_engine["cpu_seconds"].mean()
            ours = number(seconds, 0 if seconds >= 1000 else 2) + _troubles(of_engine).marks
            rows[-1] += [
                ours + " (extrapolated)" * bool(of_engine["extrapolated"].any()),
                number(both["published"].iloc[0], 0),
            ]
    troubles = results.troubles(
        results.study.select(varying="location"), results.study.models, results.engines
    )
    return Table(
        "seconds",
        "Seconds for one fit, location only",
        [Panel(["Engine", "Observed"], [names.MODELS[model] for model in models], SOURCES, rows)],
        [results.note, "Ours are CPU seconds. The hardware and the chains differ.", troubles.note, CREDIT],
        cells,
    )


def _beside(cells: Iterable[Any], decimals: int) -> list[str]:
    """One cell for each model."""
    texts = []
    for cell in sorted(cells, key=lambda cell: MODELS.index(cell.model)):
        marks = Troubles(failed=cell.failed, unconverged=cell.unconverged).marks
        texts += [
            with_error(Estimate(cell.mean, cell.se), decimals) + marks,
            number(cell.published, decimals),
        ]
    return texts


def _troubles(cells: pd.DataFrame) -> Troubles:
    return Troubles(failed=int(cells["failed"].sum()), unconverged=int(cells["unconverged"].sum()))


def _notes(cells: pd.DataFrame, results: Results) -> list[str]:
    numbers = set(cells["scenario"])
    ours = (counterpart(results.study, one) for one in published_scenarios() if one.scenario in numbers)
    troubles = results.troubles(filter(None, ours), MODELS)
    return [results.note, "Standard errors in brackets.", troubles.note, ASSUMED, CREDIT]
