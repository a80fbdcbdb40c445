"""The time that a fit takes."""

from itertools import product
from pathlib import Path

import pandas as pd

from jlsgev.paper import names
from jlsgev.paper.estimates import Estimate, mean
from jlsgev.paper.results import Results
from jlsgev.paper.tables.table import Panel, Table, with_error
from jlsgev.paper.troubles import Troubles, read_labelled
from jlsgev.simulation.settings import read_scenarios


def seconds_table(results: Results, benchmark: Path | None) -> Table:
    """Averaged over both kinds of cross-covariance, as the paper's table does not tell them apart."""
    study, fits = results.study, results.fits
    benchmarked = _benchmarked_full_gp(benchmark)
    models = list(dict.fromkeys([*study.models, "full_gp"]))
    panels, records, notes = [], [], dict[str, None]()
    for varying, title in names.VARYING.items():
        scenarios, rows = study.select(varying=varying), []
        for engine, one_in in product(results.engines, sorted({one.observed_one_in for one in scenarios})):
            rows.append([engine, f"1/{one_in}"])
            numbers = [one.scenario for one in scenarios if one.observed_one_in == one_in]
            for model in models:
                timed = fits[
                    fits["scenario"].isin(numbers) & (fits["model"] == model) & (fits["engine"] == engine)
                ]
                estimate, troubles, extrapolated = mean(timed["cpu_seconds"]), Troubles.of(timed), False
                if timed.empty and (varying, one_in) in benchmarked:
                    seconds, note = benchmarked[varying, one_in]
                    estimate, extrapolated = Estimate(seconds), True
                    notes[f"Full GP (nuts, at the paper's size), from the benchmark: {note.rstrip('.')}."] = (
                        None
                    )
                text = with_error(estimate, 0 if estimate.value >= 1000 else 2) + troubles.marks
                rows[-1].append(text + " (extrapolated)" * extrapolated)
                records.append(
                    {"varying": varying, "observed_one_in": one_in, "model": model, "engine": engine}
                    | {"cpu_seconds": estimate.value, "se": estimate.se, "extrapolated": extrapolated}
                    | vars(troubles)
                )
        if rows:
            heads = [names.MODELS[model] for model in models]
            panels.append(Panel(["Engine", "Observed"], heads, [], rows, title.capitalize()))
    if not benchmarked and "full_gp" not in study.models:
        notes["The full Gaussian process has a time only after the benchmark target has run."] = None
    return Table(
        "seconds",
        "CPU seconds for one fit",
        panels,
        [
            results.note,
            "Means with standard errors. The search for the delay is included; evaluating the basis is not.",
            *notes,
            results.troubles(study.scenarios, study.models, results.engines).note,
        ],
        pd.DataFrame(records),
    )


def _benchmarked_full_gp(benchmark: Path | None) -> dict[tuple[str, int], tuple[float, str]]:
    """Seconds and note at the paper's size, by what varies and the share observed."""
    if not benchmark:
        return {}
    cases = {f"scenario-{number}": scenario for number, scenario in read_scenarios().items()}
    return {
        (cases[row.case].varying, cases[row.case].observed_one_in): (row.cpu_seconds, row.note)
        for row in read_labelled(benchmark).fillna({"note": ""}).itertuples()
        if row.method == "full_gp" and row.case in cases and "extrapolated" in row.note.lower()
    }
