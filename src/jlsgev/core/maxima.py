"""Block maxima at stations: the one form in which simulated and real data reach the model."""

from dataclasses import dataclass, field, replace

import numpy as np

from jlsgev.core.arrays import Bools, Floats, Ints, Strings
from jlsgev.core.errors import InputError

ANNUAL = 0  # the `month` of a block that spans the year


@dataclass(frozen=True)
class Sites:
    """Places on the model's plane."""

    ids: Strings
    xy: Floats  # (site, 2)
    covariates: dict[str, Floats] = field(default_factory=dict)  # NaN where unknown

    def __len__(self) -> int:
        return len(self.xy)

    def take(self, index: Ints | Bools | slice) -> "Sites":
        covariates = {name: values[index] for name, values in self.covariates.items()}
        return Sites(self.ids[index], self.xy[index], covariates)


@dataclass(frozen=True)
class Variable:
    """One kind of extreme. `site`, `year`, `month` and `value` have one entry for each block observed."""

    name: str
    sites: Sites
    site: Ints  # index into `sites`
    year: Ints
    month: Ints  # 1 to 12, the middle month for a season, or ANNUAL
    value: Floats
    units: str = ""
    minima: bool = False  # the values are block minima, with their natural sign

    def at_sites(self, keep: Bools) -> "Variable":
        """The records of the sites marked in `keep`."""
        rows = keep[self.site]
        return replace(
            self,
            sites=self.sites.take(keep),
            site=(np.cumsum(keep) - 1)[self.site[rows]],
            year=self.year[rows],
            month=self.month[rows],
            value=self.value[rows],
        )


@dataclass(frozen=True)
class Maxima:
    """Variables that share one plane, each at its own sites."""

    variables: tuple[Variable, ...]
    crs: str | None = None  # of the plane, in a form that pyproj reads; None for plain x and y
    synthetic: bool = False

    def __getitem__(self, name: str) -> Variable:
        for variable in self.variables:
            if variable.name == name:
                return variable
        known = ", ".join(variable.name for variable in self.variables)
        raise InputError(f"There is no variable {name!r}; the data hold {known}.")
