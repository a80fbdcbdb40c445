"""From the model's two predictors to a GEV's location and scale. Minima are negated first.

    identity:  location = first                                scale = exp(second)
    log:       location = ±exp(first) - anchor * scale         scale = exp(first + second)

The log link is the index-flood form (Dalrymple 1960): `first` multiplies an amount as a whole, and `second`
is its relative spread. The index lies `anchor` scales above the location. It is about the mean, which a
record fixes better than the location; where many values are zero it is higher, for the location may then be
negative.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.core.errors import InputError, listed
from jlsgev.core.maxima import Variable
from jlsgev.core.settings import ModelSettings
from jlsgev.model.quantities import is_amount, is_temperature

ANCHOR = 0.75  # the mean of a GEV with a shape of 0.15
ANCHOR_WITH_ZEROS = 2.0  # about the level of one block in eight
MANY_ZEROS = 0.1  # of a station's values, or of one month's


@dataclass(frozen=True)
class Link:
    name: Literal["identity", "log"] = "identity"
    sign: int = 1  # -1 for minima
    anchor: float = 0.0
    amount: bool = False  # no level is below zero

    def parameters(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """The location and the log of the scale."""
        if self.name == "identity":
            return first, second
        location = self.sign * np.exp(first)
        return location - self.anchor * np.exp(first + second) if self.anchor else location, first + second

    def possible(self, maxima: Floats) -> Floats:
        """Values of the model, with those that would be negative amounts at zero."""
        if not self.amount:
            return maxima
        return np.maximum(maxima, 0) if self.sign > 0 else np.minimum(maxima, 0)


def choose_link(variable: Variable, settings: ModelSettings) -> Link:
    sign, amount = -1 if variable.minima else 1, is_amount(variable)
    if settings.link == "log":
        _require_amounts(variable)
    # With one scale everywhere the spread does not follow the level, which is what the log link is for.
    elif settings.link == "identity" or not amount or settings.varying == "location":
        return Link("identity", sign, amount=amount and settings.censoring)
    zero = variable.value == 0
    shares = [
        np.bincount(key, zero) / np.maximum(np.bincount(key), 1) for key in (variable.site, variable.month)
    ]
    dry = max(share.max() for share in shares) > MANY_ZEROS and not variable.minima
    return Link("log", sign, ANCHOR_WITH_ZEROS if dry else ANCHOR, amount=True)


def _require_amounts(variable: Variable) -> None:
    if is_temperature(variable) and variable.units != "K":
        raise InputError(f"{variable.name} is a temperature, whose zero is arbitrary: it takes no log link.")
    if (negative := variable.value < 0).any():
        stations = listed(variable.sites.ids[np.unique(variable.site[negative])])
        raise InputError(f"The log link needs amounts, but {variable.name} is negative at {stations}.")
