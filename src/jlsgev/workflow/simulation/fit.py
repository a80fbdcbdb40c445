"""Fit one model to a batch of replicates."""

from pathlib import Path

import numpy as np

from jlsgev.design import load_design
from jlsgev.simulation.records import load_records
from jlsgev.workflow.fits import fit_once
from jlsgev.workflow.outcomes import save_outcomes
from jlsgev.workflow.tasks import Batch, FitTask


def fit_simulation(
    batch: Batch,
    task: FitTask,
    training: Path,
    bases: Path,
    root: Path,
    fits: Path,
    threads: int,
    executable: Path | None = None,
) -> None:
    outcomes = []
    for replicate in batch.replicates:
        seed = np.random.SeedSequence([task.seed, batch.scenario, replicate]).generate_state(1)[0]
        outcome = fit_once(
            load_records(training / f"{replicate}.npz"),
            load_design(bases / f"{replicate}.npz"),
            task.model_copy(update={"seed": int(seed)}),
            {"scenario": batch.scenario, "replicate": replicate},
            root,
            f"posteriors/scenario-{batch.scenario}/{replicate}-{task.model.model}-{task.sampler.engine}",
            executable,
            threads,
        )
        outcomes.append(outcome)
    save_outcomes(outcomes, fits)
