"""Score a batch of fits against the held-out data and the truth."""

from pathlib import Path

import numpy as np

from jlsgev.simulation.records import load_records
from jlsgev.workflow.outcomes import load_outcomes, save_outcomes
from jlsgev.workflow.scores import score_once
from jlsgev.workflow.tasks import data_set_name


def score_simulation(fits: list[Path], held_out: Path, root: Path, code: str, scores: Path) -> None:
    outcomes = []
    for outcome in load_outcomes(*fits):
        name = data_set_name(outcome.labels["scenario"], outcome.labels["replicate"])
        with np.load(held_out / f"{name}-truth.npz") as file:
            truth = dict(file)
        outcomes.append(score_once(outcome, load_records(held_out / f"{name}.npz"), truth, root, code))
    save_outcomes(outcomes, scores)
