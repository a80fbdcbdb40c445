"""Join the rows into benchmark.csv, with the comparisons and extrapolations that need several of them."""

from collections.abc import Iterable
from math import inf
from pathlib import Path

import numpy as np

from jlsgev.benchmark.plain import DRAWS
from jlsgev.benchmark.problems import SMALL_ONE_IN, asymmetric_scenarios
from jlsgev.benchmark.settings import GP_SITES
from jlsgev.benchmark.task import Row
from jlsgev.core.tables import write_csv

PAPER_SITES = 5000


def aggregate_benchmark(rows: list[Path], table: Path) -> None:
    measured = [Row.model_validate_json(path.read_text()) for path in rows]
    lines = [*compared(measured), *extrapolated(measured)]
    write_csv(list(Row.model_fields), ([_rounded(cell) for _, cell in row] for row in lines), table)


def compared(rows: list[Row]) -> list[Row]:
    by_job = {(row.case, row.method): row for row in rows}
    notes = ("; ".join(filter(None, [row.note, _comparison(row, by_job)])) for row in rows)
    return [row.model_copy(update={"note": note}) for row, note in zip(rows, notes, strict=True)]


def extrapolated(rows: list[Row]) -> list[Row]:
    """The full Gaussian process at the paper's sizes, by a power law through the sizes really sampled."""
    sampled = [row for row in rows if row.method == "full_gp"]
    if len(sampled) < 2:
        return []
    stations = [_stations(int(row.case.removeprefix(GP_SITES)), SMALL_ONE_IN) for row in sampled]
    power, level = np.polyfit(np.log(stations), np.log([row.cpu_seconds or np.nan for row in sampled]), 1)
    sizes = ", ".join(map(str, stations))
    note = f"extrapolated from fits at {sizes} sites, where time grew as sites^{power:.2f}"
    if power < 3:
        note += "; probably too low, for the cost becomes cubic"
    return [
        Row(
            case=f"scenario-{scenario.scenario}",
            method="full_gp",
            cpu_seconds=np.exp(level) * _stations(PAPER_SITES, one_in) ** power,
            note=note,
        )
        for one_in, scenario in asymmetric_scenarios("location").items()
    ]


def _comparison(row: Row, by_job: dict[tuple[str, str], Row]) -> str | None:
    engine = {"plain_stan": "nuts", "mgcv": "laplace"}.get(row.method)
    other = by_job.get(("network", row.method) if row.case == "network-x10" else (row.case, engine or ""))
    if not (other and other.cpu_seconds and other.peak_mb and row.cpu_seconds and row.peak_mb):
        return None
    ratio = row.cpu_seconds / other.cpu_seconds
    if row.case == "network-x10":
        return f"{ratio:.1f} times the time and {row.peak_mb / other.peak_mb:.1f} times the memory of network"
    if row.method == "mgcv":
        return _at_equal_error(row, by_job.values())
    if row.min_ess and other.min_ess:
        return f"nuts gives {ratio * other.min_ess / row.min_ess:.0f} times the ESS per second"
    # Without a draw so far, its whole run takes longer than the time spent.
    least = ratio * (other.min_ess or 0) / DRAWS
    return f"nuts gives over {least:.0f} times the ESS per second, even if the draws here were independent"


def _at_equal_error(mgcv: Row, rows: Iterable[Row]) -> str:
    """Against the quickest fit of the same data whose error is no larger than mgcv's."""
    fits = [row for row in rows if row.method == "laplace" and row.case.startswith(mgcv.case)]
    as_good = [
        (row.cpu_seconds, row.case)
        for row in fits
        if row.cpu_seconds and (row.rmse or inf) <= (mgcv.rmse or 0)
    ]
    if not (as_good and mgcv.cpu_seconds):
        return "no laplace fit has as low an error"
    seconds, case = min(as_good)
    return f"at an equal or lower error ({case}), laplace is {mgcv.cpu_seconds / seconds:.0f} times as fast"


def _stations(lead: int, one_in: int) -> int:
    return lead + round(lead / one_in)


def _rounded(cell: object) -> object:
    """Timings do not repeat to more digits."""
    return float(f"{cell:.3g}") if isinstance(cell, float) else cell
