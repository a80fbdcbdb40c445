"""The paper's smooth surface `Phi d`: a Matérn field, projected onto the basis."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from scipy import sparse

from jlsgev.core.arrays import Ints
from jlsgev.model.terms.base import Block, Places, Situation, Spread, Term


@dataclass(frozen=True)
class BasisField(Term):
    name = "basis"
    size: int

    @classmethod
    def choose(cls, situation: Situation, earlier: Mapping[str, Any]) -> Self:
        return cls(situation.places.basis.size)

    @property
    def width(self) -> int:
        return self.size

    def site_columns(self, places: Places) -> sparse.csr_array:
        return places.basis_values

    def blocks(self, situation: Situation, columns: Mapping[str, Ints]) -> list[Block]:
        return [
            Block(parameter, columns[self.name], Spread("basis_sd", parameter, 0.3, 1.2), matern=True)
            for parameter in situation.varying
        ]
