"""What both engines return. Every array of draws starts with a draw axis that runs chain after chain."""

from dataclasses import dataclass

from jlsgev.core.arrays import Floats
from jlsgev.core.errors import InputError
from jlsgev.core.maxima import Sites
from jlsgev.core.settings import ModelSettings, SamplerSettings
from jlsgev.model.basis import Basis
from jlsgev.model.terms import Terms

PARAMETERS = ("location", "log_scale")


@dataclass(frozen=True)
class Diagnostics:
    """R-hat and bulk ESS are the worst over return levels, shapes and coregionalization terms."""

    converged: bool
    rhat: float  # NaN for laplace, whose draws are independent
    ess: float
    divergences: int
    seconds: float  # wall clock
    cpu_seconds: float  # Stan's processes included


@dataclass(frozen=True)
class VariablePosterior:
    """GEV parameters in the user's units. For minima they describe the negated values."""

    name: str
    units: str
    minima: bool
    years: tuple[int, int]  # first and last fitted
    sites: Sites  # the fitted stations
    terms: Terms
    coefficients: Floats  # (draw, parameter, time column, site column); see `terms`
    shape: Floats  # (draw,)
    site_sd: Floats  # (parameter, time column): the spread of the site term, to be drawn anew at a new site
    site_effects: Floats | None  # (draw, parameter, time column, fitted station); None without a site term


@dataclass(frozen=True)
class Posterior:
    variables: tuple[VariablePosterior, ...]  # in the order of the data
    basis: Basis
    # Draws named `<term>_<parameter>`, such as `a21_location`: a11, a21, a22 and rho for standardised
    # variables, `correlation` between the two surfaces (at the delay, if there is one), and `range`,
    # `delay_x` and `delay_y` in the plane's units. Terms that the model lacks are absent.
    hyperparameters: dict[str, Floats]
    lead: str  # variable 1 of the model: the other at s follows it at s + delay
    model: ModelSettings  # with every "auto" settled
    sampler: SamplerSettings
    diagnostics: Diagnostics
    crs: str | None
    synthetic: bool
    warnings: tuple[str, ...] = ()  # plain sentences for the user

    def __getitem__(self, name: str) -> VariablePosterior:
        for variable in self.variables:
            if variable.name == name:
                return variable
        known = ", ".join(variable.name for variable in self.variables)
        raise InputError(f"There is no variable {name!r}; the fit holds {known}.")
