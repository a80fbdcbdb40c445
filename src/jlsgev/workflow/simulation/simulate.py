"""Generate a batch. What a fit may see goes into one folder, and what it may not into another."""

from pathlib import Path

import numpy as np

from jlsgev.core.files import atomic
from jlsgev.simulation.generate import generate
from jlsgev.simulation.records import save_records
from jlsgev.simulation.settings import GeneratorSettings
from jlsgev.workflow.tasks import Batch


def simulate(batch: Batch, seed: int, generator: GeneratorSettings, training: Path, held_out: Path) -> None:
    for scenario, replicate, name in batch.data_sets():
        data = generate(scenario, replicate, seed, generator)
        save_records(data.training, training / f"{name}.npz")
        save_records(data.held_out, held_out / f"{name}.npz")
        truth = {}
        for variable in data.held_out.variables:
            true = data.truth.at(variable.name, variable.sites.xy)
            truth[variable.name] = np.stack(np.broadcast_arrays(true.location, true.scale, true.shape))
        with atomic(held_out / f"{name}-truth.npz") as scratch:
            np.savez(scratch, allow_pickle=False, **truth)
