"""Gather the cases into tables with the names and units of the paper's."""

import math
from pathlib import Path

from jlsgev.stations.data import load_stations
from jlsgev.stations.elements import quantity
from jlsgev.workflow.outcomes import load_outcomes
from jlsgev.workflow.tables import OBSERVATION_METRICS, report_troubles, write_csv, write_fits

PUBLISHED_NAMES = {
    "PRCP": "precipitation",
    "TMAX": "temperature",
    "TAVG": "temperature",
    "TMIN": "temperature",
}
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


def published_names(units: dict[str, str]) -> dict[str, str]:
    """Variables keep their own names where the paper has none, or one name for both."""
    names = {name: PUBLISHED_NAMES.get(name, name) if units[name] else name for name in units}
    return names if len(set(names.values())) == len(names) else {name: name for name in units}


def in_archive_units(value: float, metric: str, variable: str, units: str) -> float:
    """Tenths for GHCN's elements. A density per tenth is a tenth as large, which shifts the log score."""
    kind = quantity(variable)
    factor = kind.per_unit if kind and kind.units == units else 1
    return value + math.log(factor) if metric.startswith("logs") else value * factor
