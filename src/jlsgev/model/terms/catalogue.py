"""The list of terms, and the terms of one variable taken together."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy import sparse

from jlsgev.core.arrays import Floats, Ints
from jlsgev.core.errors import InputError
from jlsgev.model.terms.base import MEAN, Block, Places, Situation, StationEffect, Term
from jlsgev.model.terms.basis_field import BasisField
from jlsgev.model.terms.coupling import Coupling
from jlsgev.model.terms.covariates import Covariates
from jlsgev.model.terms.delay import Delay
from jlsgev.model.terms.local_field import LocalField
from jlsgev.model.terms.offset import Offset
from jlsgev.model.terms.seasons import Seasons
from jlsgev.model.terms.similarity import Similarity
from jlsgev.model.terms.site_term import SiteTerm
from jlsgev.model.terms.terrain import Terrain
from jlsgev.model.terms.trend import Trend

# In the order of their columns, which posterior files rely on: add a new term at the end.
TERMS: list[type[Term]] = [
    Offset,
    Covariates,
    BasisField,
    Terrain,
    Similarity,
    Coupling,
    Delay,
    Seasons,
    Trend,
    SiteTerm,
    LocalField,
]


@dataclass(frozen=True)
class Terms:
    by_name: Mapping[str, Any]
    months: Ints  # the blocks that make up a year, ascending

    @classmethod
    def choose(cls, situation: Situation) -> Self:
        chosen: dict[str, Term] = {}
        for kind in TERMS:
            if (term := kind.choose(situation, chosen)) is not None:
                chosen[kind.name] = term
        return cls(chosen, np.unique(situation.variable.month))

    def __iter__(self) -> Iterator[Term]:
        return iter(self.by_name.values())

    def __contains__(self, kind: type[Term]) -> bool:
        return kind.name in self.by_name

    def including(self, term: Term) -> "Terms":
        return Terms({**self.by_name, term.name: term}, self.months)

    @property
    def columns(self) -> dict[str, Ints]:
        """Where each term's columns lie in the site design."""
        ends = pairwise(np.cumsum([0, *(term.width for term in self)]))
        return {name: np.arange(*pair) for name, pair in zip(self.by_name, ends, strict=True)}

    @property
    def time_names(self) -> list[str]:
        return [MEAN, *(name for term in self for name in term.time_names)]

    def site_design(self, places: Places) -> sparse.csr_array:
        parts = [sparse.csr_array(term.site_columns(places)) for term in self if term.width]
        return sparse.hstack(parts, format="csr")

    def time_design(self, year: Ints | Floats, month: Ints) -> Floats:
        if (unknown := np.setdiff1d(month, self.months)).size:
            raise InputError(f"The model was fitted without month {unknown[0]}.")
        return np.hstack([np.ones((len(month), 1)), *(term.time_columns(year, month) for term in self)])

    def unknowns(self, situation: Situation) -> tuple[list[Block], list[StationEffect]]:
        blocks = [block for term in self for block in term.blocks(situation, self.columns)]
        return blocks, [effect for term in self for effect in term.station_effects(situation, blocks)]

    def stored(self) -> dict[str, Any]:
        return {"months": self.months.tolist(), "by_name": {term.name: term.stored() for term in self}}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        kinds = {kind.name: kind for kind in TERMS}
        if unknown := set(stored["by_name"]) - set(kinds):
            raise InputError(f"The fit has the term {min(unknown)!r}, which this jlsgev does not know.")
        by_name = {name: kinds[name].from_stored(term) for name, term in stored["by_name"].items()}
        return cls(by_name, np.array(stored["months"]))

    # What tables and maps ask about

    @property
    def covariates(self) -> tuple[str, ...]:
        return self.by_name[Covariates.name].names if Covariates in self else ()

    @property
    def trend_origin(self) -> float | None:
        return self.by_name[Trend.name].origin if Trend in self else None

    @property
    def leads(self) -> tuple[str, ...]:
        return self.by_name[Coupling.name].leads if Coupling in self else ()
