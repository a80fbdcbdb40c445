"""Cross-validate one case: a job for each fold, and one that adds them up."""

import sys
from pathlib import Path

from jlsgev.core.files import atomic
from jlsgev.records.cases import Case
from jlsgev.records.selection import load_case
from jlsgev.validation import fold as one_fold
from jlsgev.validation.result import FoldResult, combine
from jlsgev.validation.write import write_validation
from jlsgev.workflow.tasks import FitTask


def validate_fold(
    stations: Path,
    case: Case,
    fold: int,
    folds: int,
    task: FitTask,
    result: Path,
    threads: int,
    executable: Path | None = None,
) -> None:
    found = one_fold.validate_fold(
        load_case(stations, case, 0)[1],
        fold,
        folds,
        task.model,
        task.sampler,
        seed=task.seed,
        threads=threads,
        executable=executable and executable.absolute(),
    )
    with atomic(result) as scratch:
        scratch.write_text(found.model_dump_json(), encoding="utf-8")


def aggregate_validation(folds: list[Path], folder: Path) -> None:
    results = [FoldResult.model_validate_json(path.read_bytes()) for path in folds]
    validation = combine(results)
    write_validation(validation, results[0].units, folder)
    print(*validation.warnings, sep="\n")
    print(validation.verdict, file=sys.stderr)
