"""A change of the location with time, the same everywhere. Under the log link it scales whole amounts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from jlsgev.core.arrays import Floats, Ints
from jlsgev.core.errors import InputError
from jlsgev.model.terms.base import LOCATION, Block, Situation, Term


@dataclass(frozen=True)
class Trend(Term):
    name = "trend"
    origin: float  # the year at which it is zero

    @classmethod
    def choose(cls, situation: Situation, earlier: Mapping[str, Any]) -> Self | None:
        variable = situation.variable
        if not situation.settings.trend:
            return None
        if np.ptp(variable.year) == 0:
            raise InputError(f"{variable.name} covers one year only, so it has no trend to fit.")
        return cls(float(variable.year.mean()))

    @property
    def time_names(self) -> list[str]:
        return [self.name]

    def time_columns(self, year: Ints | Floats, month: Ints) -> Floats:
        """In decades."""
        return (year[:, None] - self.origin) / 10

    def blocks(self, situation: Situation, columns: Mapping[str, Ints]) -> list[Block]:
        return [Block(LOCATION, columns["offset"], situation.settings.prior_sd, self.name)]
