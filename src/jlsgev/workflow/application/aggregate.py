"""Gather the cases into tables with the names and units of the paper's."""

import math
from pathlib import Path

from jlsgev.core.tables import write_csv
from jlsgev.paper.units import in_archive_units, published_names
from jlsgev.records.data import load_stations
from jlsgev.workflow.outcomes import load_outcomes
from jlsgev.workflow.tables import OBSERVATION_METRICS, report_troubles, write_fits

LABELS = ("months", "varying", "model")


def aggregate_application(cases: list[Path], stations: Path, scores: Path, fits: Path) -> None:
    outcomes, data = load_outcomes(*cases), load_stations(stations)
    report_troubles(outcomes, fits)
    synthetic = {"synthetic": data.synthetic}
    write_fits([one.model_copy(update={"labels": one.labels | synthetic}) for one in outcomes], fits)
    names, rows = published_names(data.units), []
    for outcome in outcomes:
        for variable, units in data.units.items():
            for metric in OBSERVATION_METRICS:
                value = outcome.scores.get(variable, {}).get(metric, math.nan)
                value = in_archive_units(value, metric, variable, units)
                rows.append([*map(outcome.labels.get, LABELS), names[variable], metric, value])
    write_csv([*LABELS, "variable", "metric", "value"], rows, scores)
