"""Which jobs a configuration calls for, and what each is told."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from jlsgev.core.settings import Engine, ModelName, ModelSettings, TermSettings, Varying
from jlsgev.records.cases import Case
from jlsgev.workflow.code import fitting_digest
from jlsgev.workflow.config import Application, Config, Simulation
from jlsgev.workflow.tasks import Batch, FitTask


@dataclass(frozen=True)
class Plan:
    """Methods take wildcards, which are text."""

    config: Config

    @property
    def data_sets(self) -> dict[Engine, int]:
        """How many each engine fits, counting from the first."""
        config, study = self.config, self.config.simulation
        replicates: dict[Engine, int] = {"nuts": min(study.nuts_replicates, config.replicates)}
        replicates[study.sampler.engine] = config.replicates
        return {engine: count * len(config.scenario_rows) for engine, count in replicates.items()}

    def batches(self) -> list[dict[str, object]]:
        """The wildcards of every scoring job."""
        size = self.config.simulation.batch_size
        return [
            {"batch": start // size + 1, "engine": engine}
            for engine, count in self.data_sets.items()
            for start in range(0, count, size)
        ]

    def batch(self, number: str, engine: Engine | None = None) -> Batch:
        """The data sets that `engine` fits, or without one all that are simulated."""
        size = self.config.simulation.batch_size
        count = self.data_sets[engine or self.config.simulation.sampler.engine]
        stop = int(number) * size
        scenarios = tuple(self.config.scenario_rows.values())
        return Batch(scenarios=scenarios, start=stop - size, stop=min(stop, count))

    @property
    def cases(self) -> list[Case]:
        """As in `jlsgev fit`, real data are fitted by year unless some setting asks for months."""
        part = self.config.application
        seasonal = part.terms.seasons not in ("auto", 0) or "seasons_vary" in part.terms.model_fields_set
        by_year = part.preset == "real_data" and not self.config.read.block and not seasonal
        return [
            Case.model_validate(
                {"prefer_years": by_year and not case.months} | case.model_dump(exclude_unset=True)
            )
            for case in part.cases
        ]

    def case(self, folder: str) -> Case:
        return {case.folder: case for case in self.cases}[folder]

    def basis_terms(self) -> TermSettings:
        return TermSettings(
            **self.config.simulation.terms.model_dump(include={"basis", "levels", "ring", "local_field"})
        )

    def simulation_task(self, model: ModelName, engine: Engine) -> FitTask:
        """Each data set then takes `varying` from its scenario."""
        return self._task(self.config.simulation, model, "location_scale", engine)

    def application_task(self, case: str, model: ModelName) -> FitTask:
        part = self.config.application
        return self._task(part, model, self.case(case).varying, part.sampler.engine)

    def validation_task(self, case: str) -> FitTask:
        config = self.config
        return self._task(
            config.application, config.models[0], self.case(case).varying, config.validation.engine
        )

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
