"""What one job of the benchmark is told, and the row that it gives."""

from typing import Any, Self

from jlsgev.benchmark.settings import SMALL, BenchmarkSettings
from jlsgev.core.settings import Strict
from jlsgev.simulation.settings import GeneratorSettings


class Task(Strict):
    case: str
    method: str
    seed: int
    generator: GeneratorSettings
    settings: BenchmarkSettings

    @classmethod
    def of(
        cls, case: str, method: str, seed: int, generator: GeneratorSettings, settings: BenchmarkSettings
    ) -> Self:
        """With only the settings that the job uses, so that changing another does not rerun it."""
        used = ["observed_one_in"]
        if method == "nuts":
            used += ["sampler"]
        if case == SMALL:
            used += ["plain_sites"]
        elif method == "plain_stan":
            used += ["plain_seconds"]
        if case.startswith("network"):
            used += ["network_values", *(["network_seconds"] if method == "nuts" else [])]
        needed: dict[str, Any] = {name: getattr(settings, name) for name in used}
        return cls(
            case=case, method=method, seed=seed, generator=generator, settings=BenchmarkSettings(**needed)
        )


class Row(Strict):
    """A line of benchmark.csv."""

    case: str
    method: str
    cpu_seconds: float | None = None
    peak_mb: float | None = None
    min_ess: float | None = None
    rmse: float | None = None
    note: str = ""
