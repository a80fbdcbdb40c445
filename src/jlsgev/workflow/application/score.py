"""Score the fits of one case at its held-out stations."""

from pathlib import Path

from jlsgev.records.cases import Case
from jlsgev.records.selection import load_case
from jlsgev.workflow.outcomes import load_outcomes, save_outcomes
from jlsgev.workflow.scores import score_once


def score_application(
    stations: Path, case: Case, holdout: float, fits: list[Path], root: Path, code: str, scores: Path
) -> None:
    held_out = load_case(stations, case, holdout)[2]
    save_outcomes([score_once(fit, held_out, None, root, code) for fit in load_outcomes(*fits)], scores)
