"""What the Snakefile tells each job. A job is told only what it uses, so other settings do not rerun it."""

from collections.abc import Iterator

from jlsgev.core.settings import ModelSettings, SamplerSettings, Strict
from jlsgev.simulation.settings import Scenario


class Batch(Strict):
    """A stretch of the study's data sets, which run through all scenarios for one replicate after another.

    So a small study needs few jobs, and more replicates only add to the end.
    """

    scenarios: tuple[Scenario, ...]
    start: int
    stop: int

    def data_sets(self) -> Iterator[tuple[Scenario, int, str]]:
        """The scenario, the replicate and the name of the files."""
        for index in range(self.start, self.stop):
            earlier, row = divmod(index, len(self.scenarios))
            scenario = self.scenarios[row]
            yield scenario, earlier + 1, data_set_name(scenario.scenario, earlier + 1)


def data_set_name(scenario: int | str, replicate: int | str) -> str:
    return f"{scenario}-{replicate}"


def data_set_stem(scenario: int, replicate: int, model: str, engine: str) -> str:
    """The start of the names of a fit's files, under the study's folder."""
    return f"posteriors/scenario-{scenario}/{replicate}-{model}-{engine}"


def case_stem(case: str, model: str, engine: str) -> str:
    """The same under the application's folder."""
    return f"posteriors/{case}/{model}-{engine}"


class FitTask(Strict):
    model: ModelSettings
    sampler: SamplerSettings
    seed: int
    code: str  # the digest of the code that fits
