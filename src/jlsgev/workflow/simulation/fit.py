"""Fit one model to a batch of data sets."""

from pathlib import Path

import numpy as np

from jlsgev.model.design import load_design
from jlsgev.simulation.records import load_records
from jlsgev.workflow.fits import fit_once
from jlsgev.workflow.outcomes import save_outcomes
from jlsgev.workflow.tasks import Batch, FitTask, data_set_stem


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
    for scenario, replicate, name in batch.data_sets():
        seed = np.random.SeedSequence([task.seed, scenario.scenario, replicate]).generate_state(1)[0]
        model = task.model.model_copy(update={"varying": scenario.varying})
        outcome = fit_once(
            load_records(training / f"{name}.npz"),
            load_design(bases / f"{name}.npz"),
            task.model_copy(update={"model": model, "seed": int(seed)}),
            {"scenario": scenario.scenario, "replicate": replicate},
            root,
            data_set_stem(scenario.scenario, replicate, model.model, task.sampler.engine),
            executable,
            threads,
        )
        outcomes.append(outcome)
    save_outcomes(outcomes, fits)
