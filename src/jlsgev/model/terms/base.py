"""What a term is. docs/architecture.md shows how to add one.

At a place and time, each of a variable's two predictors (of the location and of the scale) is

    sum over t of time_design[t] * (sum over c of coefficient[t, c] * site_design[c] + station effects[t])

A term adds columns to either design, blocks of coefficients with their prior, or effects at the stations.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse

from jlsgev.core.arrays import Floats, Ints
from jlsgev.core.maxima import Sites, Variable
from jlsgev.core.settings import ModelSettings
from jlsgev.model.basis import Basis
from jlsgev.model.covariance import FieldCovariance
from jlsgev.model.link import Link

LOCATION, SCALE, SHAPE = 0, 1, 2
PARAMETERS = ("location", "log_scale")  # the names of the first two
MEAN = "mean"  # the time column that is always one
NEW = -1  # the station number of a place that was not fitted


@dataclass(frozen=True)
class Spread:
    """A prior standard deviation that the data estimate. Blocks with equal spreads share one.

    Its own prior is log-normal. The median is `share` of the parameter's variation between stations: of what
    the regressions leave, or for a `regression` of all of it.
    """

    name: str
    parameter: int
    share: float
    log_sd: float = 1.5
    regression: bool = False


@dataclass(frozen=True)
class Block:
    """Coefficients of some columns of the site design, with a normal prior of mean zero."""

    parameter: int
    columns: Ints
    prior: float | Spread  # a standard deviation, known or estimated
    time: str = MEAN
    mixing: Floats | None = None  # (column, entry), if the unknowns are combinations of the columns
    matern: bool = False  # they are those of the basis for a Matérn field, and not independent
    name: str = ""  # under which `TermDraws` holds their draws

    @property
    def size(self) -> int:
        return len(self.columns) if self.mixing is None else self.mixing.shape[1]


@dataclass(frozen=True)
class StationEffect:
    """An unknown at every station."""

    parameter: int
    spread: Spread
    time: str = MEAN
    heavy_tails: bool = False
    local: bool = False  # neighbours are correlated; see `vecchia`


@dataclass(frozen=True)
class BasisMoments:
    """The posterior of a variable's basis coefficients for one parameter, in its standardised units."""

    mean: Floats
    covariance: Floats
    range: float  # in sides of the domain


@dataclass(frozen=True)
class Places:
    """Where terms are evaluated: at the stations during a fit, and anywhere afterwards."""

    sites: Sites
    basis: Basis
    basis_values: sparse.csr_array
    crs: str | None
    # (site, parameter, draw) surfaces of the variables that were fitted before this one
    leads: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Situation:
    """All that a term may look at when it is chosen."""

    variable: Variable
    settings: ModelSettings
    link: Link
    places: Places
    covariance: FieldCovariance
    warnings: list[str]
    lead_fields: Mapping[str, list[BasisMoments]] = field(default_factory=dict)
    lead_stations: Mapping[str, int] = field(default_factory=dict)  # how many each earlier variable has
    barred_leads: frozenset[str] = frozenset()  # earlier variables that this one does not follow

    @property
    def varying(self) -> tuple[int, ...]:
        """The parameters that vary over space."""
        return (LOCATION, SCALE) if self.settings.varying == "location_scale" else (LOCATION,)


@dataclass(frozen=True)
class TermDraws:
    """A fit's draws in the user's units, from which each term takes what it keeps. The draw axis is first."""

    site_effects: Floats | None  # (draw, parameter, time column, station)
    site_sd: Floats  # (draw, parameter, time column)
    local_field: Floats | None  # (draw, parameter, station)
    local_sd: Floats  # (draw, parameter)
    local_range: Floats  # (draw, parameter), in the plane's units
    blocks: Mapping[str, Floats]  # (draw, entry) of the named blocks, as they were fitted


@dataclass(frozen=True)
class Fitted:
    """What a term has for predicting."""

    stations: Sites
    coefficients: Floats  # (draw, parameter, time column, column), of the term's columns
    draws: Mapping[str, Floats]  # those that terms kept


@dataclass(frozen=True)
class Target:
    """Places to predict at."""

    places: Places
    station: Ints  # which fitted station each is, or NEW
    noise: Callable[[str], Floats]  # (site or 1, draw) standard normal values of a named stream


Adder = Callable[[Floats, Target], None]  # adds to (site, parameter, time column, draw) values


@dataclass(frozen=True)
class Term:
    """The fields are numbers, text, tuples of text and arrays. They are the term's stored form."""

    name: ClassVar[str]
    # The dimensions, after the draws, of what `keep` returns
    dimensions: ClassVar[Mapping[str, tuple[str, ...]]] = {}

    @classmethod
    def choose(cls, situation: Situation, earlier: Mapping[str, Any]) -> Self | None:
        """The term for these data and settings, or None. `earlier` has the terms chosen so far, by name."""
        raise NotImplementedError

    @property
    def width(self) -> int:
        """How many columns `site_columns` gives."""
        return 0

    @property
    def time_names(self) -> list[str]:
        """Of the columns that `time_columns` gives."""
        return []

    def site_columns(self, places: Places) -> Floats | sparse.csr_array:
        return np.zeros((len(places.sites), 0))

    def time_columns(self, year: Ints | Floats, month: Ints) -> Floats:
        return np.zeros((len(month), 0))

    def blocks(self, situation: Situation, columns: Mapping[str, Ints]) -> list[Block]:
        """`columns` says where each term's columns lie in the site design."""
        return []

    def station_effects(self, situation: Situation, blocks: list[Block]) -> list[StationEffect]:
        """`blocks` are those of all terms."""
        return []

    def keep(self, estimates: TermDraws) -> dict[str, Floats]:
        """The draws that the term needs besides the coefficients."""
        return {}

    def noise_streams(self, draws: Mapping[str, Floats]) -> list[str]:
        """Names for the random numbers that the term draws anew at a new place."""
        return []

    def predictor(self, fitted: Fitted) -> Adder | None:
        """What the term adds at a place, beyond its columns times their coefficients."""
        return None

    def stored(self) -> dict[str, Any]:
        return {key: np.asarray(value).tolist() for key, value in vars(self).items()}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        def restored(value: Any, kind: Any) -> Any:
            if not isinstance(value, list):
                return value
            return tuple(value) if kind == tuple[str, ...] else np.array(value)

        return cls(**{item.name: restored(stored[item.name], item.type) for item in fields(cls)})
