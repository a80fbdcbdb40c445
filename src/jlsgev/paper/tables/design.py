"""The scenarios, and what became of their fits."""

from itertools import product

import pandas as pd

from jlsgev.paper import names
from jlsgev.paper.results import Results
from jlsgev.paper.tables.table import Panel, Table


def design_table(results: Results) -> Table:
    scenarios, generator = results.study.scenarios, results.study.generator
    rows = [
        [str(one.scenario), names.share(one), one.covariance, names.VARYING[one.varying]] for one in scenarios
    ]
    sizes = (
        f"Each data set has {generator.training_sites:,} training and {generator.held_out_sites:,} held-out "
        f"sites with {generator.years} maxima each. Z₂ is observed at a share of the training sites."
    )
    return Table(
        "design",
        "Design of the simulation study",
        [Panel(["Scenario", "Observed", "Cross-covariance", "Varying in space"], [], [], rows)],
        [results.note, sizes],
        pd.DataFrame([one.model_dump() for one in scenarios]),
    )


def convergence_table(results: Results) -> Table:
    study, rows, records = results.study, [], []
    for engine, scenario in product(results.engines, study.scenarios):
        rows.append([engine, str(scenario.scenario)])
        for model in study.models:
            counts = vars(results.troubles([scenario], [model], [engine]))
            rows[-1] += map(str, counts.values())
            records.append({"scenario": scenario.scenario, "model": model, "engine": engine} | counts)
    heads = [names.MODELS[model] for model in study.models]
    return Table(
        "convergence",
        "Fits that failed or did not converge",
        [Panel(["Engine", "Scenario"], heads, ["fits", "failed", "unconverged"], rows)],
        [results.note, results.troubles(study.scenarios, study.models, results.engines).note],
        pd.DataFrame(records),
    )
