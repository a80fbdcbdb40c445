"""One simulated data set with its fits, for the figures that show a single example."""

from dataclasses import dataclass
from pathlib import Path

from jlsgev.paper import names
from jlsgev.paper.study import Study
from jlsgev.paper.troubles import UNCONVERGED, Troubles, read_fits
from jlsgev.posterior.fitted import Posterior
from jlsgev.posterior.store import load_posterior
from jlsgev.simulation.generate import DataSet, generate
from jlsgev.simulation.settings import Scenario


@dataclass(frozen=True)
class Example:
    data: DataSet
    posteriors: dict[str, Posterior]  # by model, in the order asked
    notes: list[str]

    def label(self, model: str) -> str:
        return names.MODELS[model] + UNCONVERGED * (not self.posteriors[model].diagnostics.converged)


def load_example(study: Study, fits: Path, scenario: Scenario, models: list[str]) -> Example | None:
    """The first replicate, never a chosen one, unless one of its fits failed."""
    table = read_fits(fits)
    table = table[(table["scenario"] == scenario.scenario) & (table["engine"] == study.engine)]
    for replicate, outcomes in table[table["model"].isin(models)].groupby("replicate"):
        if not outcomes["failed"].any():
            paths = outcomes.set_index("model")["posterior"]
            notes = [
                f"Synthetic data. {names.in_full(scenario)}; replicate {replicate}; engine: {study.engine}."
            ]
            notes += ["In every earlier replicate a fit failed."] * (replicate > 1)
            notes += [Troubles.of(outcomes).note] * bool(outcomes["unconverged"].any())
            posteriors = {model: load_posterior(fits.parent / paths[model]) for model in models}
            return Example(generate(scenario, replicate, study.seed, study.generator), posteriors, notes)
    return None


def no_example(scenario: Scenario) -> str:
    return f"Not drawn: in every replicate of scenario {scenario.scenario} a fit that it needs failed."


def leading_model(study: Study) -> str:
    """The asymmetric one, if it was run."""
    return next(model for model in names.MODELS if model in study.models)
