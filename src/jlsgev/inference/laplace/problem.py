"""Set a data set up for fitting."""

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.core.errors import FitError, InputError
from jlsgev.core.maxima import Maxima, Variable
from jlsgev.core.settings import ModelSettings
from jlsgev.inference.laplace.approximation import Approximation, approximate
from jlsgev.inference.laplace.checks import describe_extremes, review, screen
from jlsgev.inference.laplace.choices import choose_terms
from jlsgev.inference.laplace.layout import Layout
from jlsgev.inference.laplace.likelihood import Likelihood
from jlsgev.inference.laplace.newton import channels_at
from jlsgev.model.covariance import FieldCovariance
from jlsgev.model.design import Design

# Seasonal amplitudes vary along this many smooth patterns, of a field with this range in domain sides.
SEASON_PATTERNS, SEASON_RANGE = 16, 0.5


def usable_variables(data: Maxima, warnings: list[str]) -> list[Variable]:
    if len(data.variables) not in (1, 2):
        names = ", ".join(variable.name for variable in data.variables) or "none"
        raise InputError(f"A fit takes one or two variables, but the data hold: {names}. Name those to fit.")
    return [screen(variable, warnings) for variable in data.variables]


def approximate_posterior(
    variables: list[Variable], design: Design, model: ModelSettings, warnings: list[str]
) -> Approximation:
    """The variable with more stations leads, so that the order given does not matter."""
    covariance = FieldCovariance(design.basis, design.levels)
    terms = [choose_terms(variable, model, warnings) for variable in variables]
    patterns: Floats = np.zeros((design.basis.size, 0))
    if any(own.seasons.size for own in terms):
        patterns = covariance.leading_patterns(SEASON_RANGE, SEASON_PATTERNS, design.basis)
    likelihoods = []
    for variable, own, basis_values in zip(variables, terms, design.values, strict=True):
        layout = Layout(
            own.site_design(variable.sites, basis_values), variable.sites.xy, own, model, patterns
        )
        likelihoods.append(Likelihood(variable, own, layout, model.shape == "positive"))
    likelihoods.sort(key=lambda likelihood: (-likelihood.layout.sites, likelihood.variable.name))

    try:
        with np.errstate(over="ignore", invalid="ignore"):
            fit = approximate(likelihoods, covariance, model)
    except (FitError, np.linalg.LinAlgError) as error:
        ranges = "; ".join(describe_extremes(variable) for variable in variables)
        raise FitError(
            f"No GEV model fits these data. Look for gross outliers: {ranges}. ({error})"
        ) from error
    for likelihood, point in zip(likelihoods, fit.mode.points, strict=True):
        review(likelihood, channels_at(likelihood, point), warnings)
    return fit
