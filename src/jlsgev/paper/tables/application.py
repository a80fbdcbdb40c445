"""The job that tabulates the application: one table for each case."""

from itertools import product
from pathlib import Path

from jlsgev.core.settings import TermSettings
from jlsgev.paper import names
from jlsgev.paper.application import Application, case_title, of_case
from jlsgev.paper.tables.table import Panel, Table, number
from jlsgev.paper.tables.write import write_frame, write_tables
from jlsgev.paper.units import in_archive_units
from jlsgev.records.cases import Case
from jlsgev.records.data import StationData


def tabulate_application(
    cases: tuple[Case, ...], terms: TermSettings, stations: Path, scores: Path, fits: Path, tables: Path
) -> None:
    application = Application.read(cases, terms, stations, fits, scores)
    title = "Application" + " (synthetic data)" * application.data.synthetic
    write_tables(title, [_case_table(application, case) for case in cases], tables)
    write_frame(application.scores, tables / "summary.csv")


def units_note(data: StationData) -> str:
    def units(name: str) -> str:
        in_tenths = in_archive_units(1, "crps", name, data.units[name]) == 10
        return "tenths of " * in_tenths + (data.units[name] or "its own units")

    return "Scores of " + " and of ".join(f"{name} in {units(name)}" for name in data.variables) + "."


def _case_table(application: Application, case: Case) -> Table:
    scores = of_case(application.scores, case)
    models, variables, metrics = (list(scores[key].unique()) for key in ("model", "variable", "metric"))
    values = scores.set_index(["metric", "model", "variable"])["value"]
    rows = [
        [names.METRICS[metric]]
        + [
            number(values[metric, model, variable], 2) + application.troubles(case, model).marks
            for model, variable in product(models, variables)
        ]
        for metric in metrics
    ]
    return Table(
        case.folder,
        f"Scores at held-out stations: {case_title(case)}" + " (synthetic data)" * application.data.synthetic,
        [Panel(["Score"], [names.MODELS[model] for model in models], variables, rows)],
        [
            application.note(case),
            application.terms_note,
            units_note(application.data),
            "CRPS and LogS are medians; the tail is the most extreme 5% of the values. Lower is better.",
            application.troubles(case).note,
        ],
        scores,
    )
