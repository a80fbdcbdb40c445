"""The job that tabulates the simulation study."""

from pathlib import Path

from jlsgev.paper.results import Results
from jlsgev.paper.study import Study
from jlsgev.paper.tables.design import convergence_table, design_table
from jlsgev.paper.tables.engines import engine_table
from jlsgev.paper.tables.intervals import interval_tables
from jlsgev.paper.tables.scores import score_tables
from jlsgev.paper.tables.seconds import seconds_table
from jlsgev.paper.tables.write import write_frame, write_tables


def tabulate_simulation(
    study: Study, scores: Path, intervals: Path, fits: Path, tables: Path, timings: Path | None = None
) -> None:
    """`timings` is a benchmark.csv."""
    results = Results.read(study, fits, scores, intervals)
    made = [
        design_table(results),
        *score_tables(results),
        seconds_table(results, timings),
        convergence_table(results),
        *interval_tables(results),
    ]
    if len(results.engines) > 1:
        made.append(engine_table(results))
    write_tables("Simulation study (synthetic data)", made, tables)
    write_frame(results.summary(), tables / "summary.csv")
