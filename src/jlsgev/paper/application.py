"""The results of the application, and a description of its data that is computed from them."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from jlsgev.core.settings import PAPER_TERMS, TermSettings
from jlsgev.paper import names
from jlsgev.paper.troubles import Troubles, read_fits, read_labelled
from jlsgev.records.cases import Case
from jlsgev.records.data import StationData, load_stations
from jlsgev.records.selection import select

FIT = ["months", "varying", "model"]


@dataclass(frozen=True)
class Application:
    data: StationData
    cases: tuple[Case, ...]
    terms: TermSettings
    fits: pd.DataFrame
    scores: pd.DataFrame  # each with the engine and the fate of its fit

    @classmethod
    def read(
        cls, cases: tuple[Case, ...], terms: TermSettings, stations: Path, fits: Path, scores: Path
    ) -> "Application":
        outcomes = read_fits(fits)
        about = outcomes[[*FIT, "engine", "synthetic", "failed", "unconverged"]]
        flagged = read_labelled(scores).merge(about.astype({"failed": int, "unconverged": int}), on=FIT)
        return cls(load_stations(stations), cases, terms, outcomes, flagged)

    def troubles(self, case: Case, *models: str) -> Troubles:
        """Of these models, or without any of all."""
        fits = of_case(self.fits, case)
        return Troubles.of(fits[fits["model"].isin(models)] if models else fits)

    @property
    def terms_note(self) -> str:
        changes = "; ".join(names.changes(self.terms, TermSettings(**PAPER_TERMS)))
        return f"Unlike the paper's model: {changes}." if changes else "The model is the paper's."

    def note(self, case: Case) -> str:
        return f"{describe(select(self.data, case))} Engine: {of_case(self.fits, case)['engine'].iloc[0]}."


def of_case(frame: pd.DataFrame, case: Case) -> pd.DataFrame:
    return frame[(frame["months"] == case.name) & (frame["varying"] == case.varying)]


def case_title(case: Case) -> str:
    return f"{case.name}, {names.VARYING[case.varying]}"


def describe(data: StationData) -> str:
    """The stations, variables and years that the data really hold, whatever was asked for."""
    parts = []
    for name in data.variables:
        blocks = data.blocks[data.blocks["variable"] == name]
        years = blocks["year"]
        parts.append(f"{name} at {blocks['station'].nunique():,} stations, {years.min()}–{years.max()}")
    months = sorted(set(data.blocks["month"]))
    if data.block == "month" and len(months) < 12:
        parts.append(f"months {', '.join(map(str, months))}")
    return f"{'SYNTHETIC data, not observations' if data.synthetic else 'Data'}: {'; '.join(parts)}."
