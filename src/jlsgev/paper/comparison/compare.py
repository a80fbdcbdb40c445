"""The job that sets a run beside the paper."""

from pathlib import Path

import pandas as pd

from jlsgev.core.settings import TermSettings
from jlsgev.paper.application import Application, describe
from jlsgev.paper.comparison import cells, side_by_side
from jlsgev.paper.comparison.application_claims import application_claims
from jlsgev.paper.comparison.published import ASSUMED, CREDIT
from jlsgev.paper.comparison.simulation_claims import simulation_claims
from jlsgev.paper.comparison.verdicts import check_frame, claim_table
from jlsgev.paper.results import Results
from jlsgev.paper.study import Study
from jlsgev.paper.tables.seconds import seconds_table
from jlsgev.paper.tables.write import write_frame, write_tables
from jlsgev.paper.troubles import Troubles, read_labelled
from jlsgev.records.cases import Case


def compare_with_paper(
    study: Study,
    cases: tuple[Case, ...],
    terms: TermSettings,
    scores: Path,
    fits: Path,
    stations: Path,
    station_scores: Path,
    station_fits: Path,
    resampled: list[Path],
    comparison: Path,
    timings: Path | None = None,
) -> None:
    results = Results.read(study, fits, scores)
    application = Application.read(cases, terms, stations, station_fits, station_scores)
    claims = simulation_claims(results) + application_claims(
        application, pd.concat(map(read_labelled, resampled))
    )
    notes = [
        f"Simulation. {results.note} {results.troubles(study.scenarios, study.models).note} {ASSUMED}",
        f"Application. {describe(application.data)} {application.terms_note}",
        Troubles.of(application.fits).note,
        CREDIT,
    ]
    simulated = cells.simulation_cells(results)
    tables = [
        claim_table(claims, notes),
        side_by_side.headline_table(simulated, results),
        side_by_side.agreement_table(simulated, results),
        side_by_side.application_table(cells.application_cells(application), application),
        side_by_side.seconds_table(cells.seconds_cells(seconds_table(results, timings).data), results),
    ]
    write_tables(
        "This run beside the paper", tables, comparison, side_by_side.simulation_tables(simulated, results)
    )
    write_frame(simulated, comparison / "simulation.csv")
    write_frame(check_frame(claims), comparison / "checks.csv")
