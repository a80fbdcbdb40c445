"""How often the intervals hold the truth."""

from itertools import product

from jlsgev.paper import names
from jlsgev.paper.estimates import mean
from jlsgev.paper.results import Results
from jlsgev.paper.tables.scores import ERRORS
from jlsgev.paper.tables.table import Panel, Table, with_error


def interval_tables(results: Results) -> list[Table]:
    return [
        _table(
            results, "coverage", "Held-out sites (%) whose 95% interval holds the true 10-year level", 1, 0.01
        ),
        _table(results, "width", "Width of the 95% interval for the 10-year level", 3, 1),
    ]


def _table(results: Results, name: str, title: str, decimals: int, unit: float) -> Table:
    study, metric, rows = results.study, f"{name}_rl10", []
    for engine, scenario in product(results.engines, study.scenarios):
        cells = [
            with_error(mean(results.values(scenario, model, process, metric, engine)), decimals, unit=unit)
            + results.troubles([scenario], [model], [engine]).marks
            for model, process in product(study.models, names.PROCESSES)
        ]
        rows.append([engine, str(scenario.scenario), *cells])
    heads = [names.MODELS[model] for model in study.models]
    return Table(
        name,
        title,
        [Panel(["Engine", "Scenario"], heads, [*names.PROCESSES.values()], rows)],
        [results.note, ERRORS, results.troubles(study.scenarios, study.models, results.engines).note],
        results.summary([metric]),
    )
