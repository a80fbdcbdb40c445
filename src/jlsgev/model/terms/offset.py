"""The part of the location, the scale and the shape that is the same everywhere."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from jlsgev.core.arrays import Floats, Ints
from jlsgev.model.terms.base import LOCATION, SCALE, SHAPE, Block, Places, Situation, Term

FREE_SHAPE_SD = 0.5  # geophysical shapes lie well within this


@dataclass(frozen=True)
class Offset(Term):
    name = "offset"

    @classmethod
    def choose(cls, situation: Situation, earlier: Mapping[str, Any]) -> Self:
        return cls()

    @property
    def width(self) -> int:
        return 1

    def site_columns(self, places: Places) -> Floats:
        return np.ones((len(places.sites), 1))

    def blocks(self, situation: Situation, columns: Mapping[str, Ints]) -> list[Block]:
        vague = situation.settings.prior_sd
        shape_sd = vague if situation.settings.shape == "positive" else FREE_SHAPE_SD
        sds = {LOCATION: vague, SCALE: vague, SHAPE: shape_sd}
        return [Block(parameter, columns[self.name], sd) for parameter, sd in sds.items()]
