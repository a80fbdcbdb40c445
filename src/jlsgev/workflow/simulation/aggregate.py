"""Gather the batches into the study's tables."""

from operator import itemgetter
from pathlib import Path

from jlsgev.core.tables import write_csv
from jlsgev.workflow.outcomes import load_outcomes
from jlsgev.workflow.tables import OBSERVATION_METRICS, report_troubles, write_fits

PROCESSES = ("1", "2")
METRICS = ("rmse_mu", "rmse_sigma", "rmse_rl10", "rmse_rl100", *OBSERVATION_METRICS)
INTERVAL_METRICS = ("coverage_rl10", "width_rl10")
LABELS = ("scenario", "replicate", "model", "engine")


def aggregate_simulation(
    batches: list[Path], fitted: list[Path], scores: Path, intervals: Path, fits: Path
) -> None:
    _forget_other_batches({*batches, *fitted})
    labels = itemgetter(*LABELS)
    outcomes = sorted(load_outcomes(*batches), key=lambda outcome: labels(outcome.labels))
    report_troubles(outcomes, fits)
    write_fits(outcomes, fits)
    for path, metrics in ((scores, METRICS), (intervals, INTERVAL_METRICS)):
        rows = (
            [*labels(one.labels), process, metric, None if one.failure else one.scores[process][metric]]
            for one in outcomes
            for process in PROCESSES
            for metric in metrics
        )
        write_csv([*LABELS, "process", "metric", "value"], rows, path)


def _forget_other_batches(current: set[Path]) -> None:
    """Those of an earlier configuration may list posteriors that this one has replaced."""
    for folder in {path.parent for path in current}:
        for path in set(folder.glob("*.json")) - current:
            path.unlink()
