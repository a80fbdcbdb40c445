"""Fit one model to one case."""

from pathlib import Path

from jlsgev.records.cases import Case
from jlsgev.records.selection import load_case
from jlsgev.workflow.fits import fit_once
from jlsgev.workflow.outcomes import save_outcomes
from jlsgev.workflow.tasks import FitTask, case_stem


def fit_application(
    stations: Path,
    case: Case,
    holdout: float,
    task: FitTask,
    root: Path,
    fit: Path,
    threads: int,
    executable: Path | None = None,
) -> None:
    training = load_case(stations, case, holdout)[1]
    labels: dict[str, int | str] = {"months": case.name, "varying": case.varying}
    stem = case_stem(case.folder, task.model.model, task.sampler.engine)
    save_outcomes([fit_once(training, None, task, labels, root, stem, executable, threads)], fit)
