"""Write outcomes as CSV. Every fit has its rows, with empty values if it failed."""

import sys
from pathlib import Path

from jlsgev.core.errors import FitError
from jlsgev.core.tables import write_csv
from jlsgev.workflow.outcomes import Outcome

OBSERVATION_METRICS = ("crps", "logs", "crps_tail", "logs_tail", "rmse_tail")
MOST_LISTED = 10


def write_fits(outcomes: list[Outcome], path: Path) -> None:
    rows = [
        outcome.labels | outcome.model_dump(exclude={"labels", "faulty", "scores"}) for outcome in outcomes
    ]
    write_csv(list(rows[0]), (list(row.values()) for row in rows), path)


def report_troubles(outcomes: list[Outcome], table: Path) -> None:
    """Warn of failed, unconverged and faulty fits, and stop if no fit succeeded."""
    failures = [f"\n  {outcome.name}: {outcome.failure}" for outcome in outcomes if outcome.failure]
    listed = "".join(failures[:MOST_LISTED]) + ("\n  ..." if len(failures) > MOST_LISTED else "")
    if len(failures) == len(outcomes):
        raise FitError(f"Every fit failed:{listed}")
    if failures:
        print(
            f"Warning: {len(failures)} of {len(outcomes)} fits failed; see {table}{listed}", file=sys.stderr
        )
    if count := sum(not outcome.converged for outcome in outcomes) - len(failures):
        print(f"Warning: {count} of {len(outcomes)} fits did not converge; see {table}", file=sys.stderr)
    if count := sum(outcome.faulty for outcome in outcomes):
        print(f"Warning: {count} of {len(outcomes)} fits are not to be trusted; see {table}", file=sys.stderr)
