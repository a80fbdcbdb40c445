"""The results of the simulation study, arranged by replicate."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jlsgev.core.arrays import Floats
from jlsgev.core.settings import PAPER_TERMS, TermSettings
from jlsgev.paper import names
from jlsgev.paper.estimates import mean
from jlsgev.paper.study import Study
from jlsgev.paper.troubles import Troubles, read_fits, read_labelled
from jlsgev.simulation.settings import GeneratorSettings, Scenario

FIT = ["scenario", "model", "engine"]


@dataclass(frozen=True)
class Results:
    study: Study
    fits: pd.DataFrame
    _values: dict[Any, Floats]
    _troubles: dict[Any, Troubles]

    @classmethod
    def read(cls, study: Study, fits: Path, *scores: Path) -> "Results":
        outcomes = read_fits(fits)
        rows = pd.concat(map(read_labelled, scores)).sort_values("replicate", kind="stable")
        values = rows["value"].to_numpy(float)
        cells = rows.groupby([*FIT, "process", "metric"]).indices
        troubles = {key: Troubles.of(group) for key, group in outcomes.groupby(FIT)}
        return cls(study, outcomes, {key: values[index] for key, index in cells.items()}, troubles)

    @property
    def engines(self) -> list[str]:
        """The study's own first."""
        return sorted(set(self.fits["engine"]), key=lambda engine: engine != self.study.engine)

    @property
    def replicates(self) -> int:
        return int(self.fits["replicate"].max())

    def values(
        self, scenario: Scenario, model: str, process: str, metric: str, engine: str | None = None
    ) -> Floats:
        """One for each replicate from the first, and NaN where the fit failed or the model was not run."""
        key = (scenario.scenario, model, engine or self.study.engine, process, metric)
        return self._values[key] if key in self._values else np.full(self.replicates, np.nan)

    def troubles(
        self, scenarios: Iterable[Scenario], models: Iterable[str], engines: Iterable[str] = ()
    ) -> Troubles:
        keys = product([one.scenario for one in scenarios], models, list(engines) or [self.study.engine])
        return Troubles.total(self._troubles.get(key, Troubles()) for key in keys)

    def summary(self, metrics: Iterable[str] = names.METRICS) -> pd.DataFrame:
        rows = []
        for scenario, model, engine, process, metric in product(
            self.study.scenarios, self.study.models, self.engines, names.PROCESSES, metrics
        ):
            estimate = mean(self.values(scenario, model, process, metric, engine))
            cell = {"scenario": scenario.scenario, "model": model, "engine": engine, "process": process}
            numbers = {"mean": estimate.value, "se": estimate.se, "replicates": estimate.count}
            troubles = self.troubles([scenario], [model], [engine])
            rows.append(cell | {"metric": metric} | numbers | troubles.columns)
        return pd.DataFrame(rows)

    @property
    def note(self) -> str:
        """What was run, with every way in which it departs from the paper's study as we read it."""
        study = self.study
        departures = names.changes(study.generator, GeneratorSettings())
        departures += names.changes(study.terms, TermSettings(**PAPER_TERMS))
        note = f"Synthetic data; replicates: {self.replicates}; engine: {study.engine}."
        return note + f" Unlike the paper's study: {'; '.join(departures)}." * bool(departures)
