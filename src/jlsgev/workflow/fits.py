"""Fit once. Snakemake deletes a job's outputs before it reruns, so posteriors are kept out of its sight."""

from pathlib import Path

import numpy as np

from jlsgev.core.maxima import Maxima
from jlsgev.inference.fit import fit_model
from jlsgev.model.design import Design
from jlsgev.posterior.store import save_posterior
from jlsgev.workflow.failures import MACHINE_FAULTS, failed
from jlsgev.workflow.keys import content_key, remove_superseded
from jlsgev.workflow.outcomes import Outcome, load_outcomes, save_outcomes
from jlsgev.workflow.tasks import FitTask


def fit_once(
    data: Maxima,
    design: Design | None,
    task: FitTask,
    labels: dict[str, int | str],
    root: Path,
    stem: str,
    executable: Path | None,
    threads: int,
) -> Outcome:
    """Keep the posterior as `<root>/<stem>-<key>.nc`. A failure is not kept, so it is tried again."""
    outcome = Outcome(labels=labels | {"model": task.model.model, "engine": task.sampler.engine})
    name = f"{stem}-{content_key(data, design, task)}.nc"
    receipt = (root / name).with_suffix(".json")
    if receipt.exists() and (root / name).exists():
        print(f"{outcome.name}: already fitted")
        return load_outcomes(receipt)[0]

    remove_superseded(root / stem)
    print(f"{outcome.name}: fitting")
    try:
        posterior = fit_model(
            data,
            task.model,
            task.sampler,
            seed=task.seed,
            threads=threads,
            design=design,
            executable=executable and executable.absolute(),
        )
    except MACHINE_FAULTS:
        raise
    except Exception as error:
        return failed(outcome, error, "fitting")

    drawn = posterior.hyperparameters
    outcome = Outcome(
        labels=outcome.labels,
        **vars(posterior.diagnostics),
        delay_x=_median(drawn.get("delay_x_location")),
        delay_y=_median(drawn.get("delay_y_location")),
        warnings=" ".join(posterior.alarms + posterior.warnings),
        faulty=bool(posterior.faults),
        posterior=name,
    )
    save_posterior(posterior, root / name)
    save_outcomes([outcome], receipt)
    return outcome


def _median(draws: np.ndarray | None) -> float | None:
    return None if draws is None else float(np.median(draws))
