"""Which jobs a configuration calls for, and what each is told."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from jlsgev.settings import Engine, ModelName, ModelSettings, TermSettings, Varying
from jlsgev.workflow.application.cases import Case
from jlsgev.workflow.code import fitting_digest
from jlsgev.workflow.config import Application, Config, Simulation
from jlsgev.workflow.tasks import Batch, FitTask


@dataclass(frozen=True)
class Plan:
    """Methods take wildcards, which are text."""

    config: Config

    @property
    def replicates(self) -> dict[Engine, int]:
        """How many each engine fits, counting from the first."""
        study = self.config.simulation
        compared: dict[Engine, int] = {"nuts": min(study.nuts_replicates, self.config.replicates)}
        return compared | {study.sampler.engine: self.config.replicates}

    def batches(self) -> list[dict[str, object]]:
        """The wildcards of every scoring job."""
        size = self.config.simulation.batch_size
        return [
            {"scenario": scenario, "batch": start // size + 1, "engine": engine}
            for scenario in self.config.scenario_rows
            for engine, count in self.replicates.items()
            for start in range(0, count, size)
        ]

    def batch(self, scenario: str, batch: str, engine: Engine | None = None) -> Batch:
        """The replicates that `engine` fits, or without one all that are simulated."""
        size = self.config.simulation.batch_size
        count = self.replicates[engine] if engine else self.config.replicates
        end = int(batch) * size
        return Batch(scenario=int(scenario), first=end - size + 1, last=min(end, count))

    def case(self, folder: str) -> Case:
        return {case.folder: case for case in self.config.application.cases}[folder]

    def basis_terms(self) -> TermSettings:
        return TermSettings(**self.config.simulation.terms.model_dump(include={"basis", "levels", "ring"}))

    def simulation_task(self, scenario: str, model: ModelName, engine: Engine) -> FitTask:
        varying = self.config.scenario_rows[int(scenario)].varying
        return self._task(self.config.simulation, model, varying, engine)

    def application_task(self, case: str, model: ModelName) -> FitTask:
        part = self.config.application
        return self._task(part, model, self.case(case).varying, part.sampler.engine)

    def _task(
        self, part: Simulation | Application, model: ModelName, varying: Varying, engine: Engine
    ) -> FitTask:
        return FitTask(
            model=ModelSettings(**part.terms.model_dump(), model=model, varying=varying),
            sampler=part.sampler.of(engine),
            seed=self.config.seed,
            code=fitting_digest(engine, model),
        )


def files_under(paths: Iterable[str | Path]) -> list[Path]:
    found = (file for path in map(Path, paths) for file in (path.rglob("*") if path.is_dir() else [path]))
    return sorted(file for file in found if file.is_file())


def listing_digest(paths: Iterable[str | Path]) -> str:
    """Changes with any file in a folder, which the folder's own date does not."""
    listing = [(str(file), (stat := file.stat()).st_size, stat.st_mtime_ns) for file in files_under(paths)]
    return hashlib.sha256(ascii(listing).encode()).hexdigest()[:16]
