"""Set a variable up for fitting: its link, its terms, its censored values and its layout."""

from dataclasses import replace

import numpy as np

from jlsgev.core.maxima import Maxima, Variable
from jlsgev.core.settings import ModelSettings
from jlsgev.inference.laplace.checks import describe_wild, screen, shared_places
from jlsgev.inference.laplace.layout import Layout
from jlsgev.inference.laplace.likelihood import Likelihood
from jlsgev.inference.laplace.observations import Observations
from jlsgev.model import censoring
from jlsgev.model.covariance import field_covariance
from jlsgev.model.design import Design
from jlsgev.model.family import unhelpful_durations
from jlsgev.model.link import choose_link
from jlsgev.model.quantities import is_amount
from jlsgev.model.terms.base import Places, Situation
from jlsgev.model.terms.catalogue import Terms
from jlsgev.model.wild import wild_values

MUCH_LONGER = 1.5  # times as many values


def usable_variables(data: Maxima, warnings: list[str], censored: bool = False) -> list[Variable]:
    variables = [screen(variable, warnings, censored) for variable in data.variables]
    warnings += shared_places(variables)
    return variables


def in_fitting_order(
    variables: list[Variable], design: Design, model: ModelSettings, crs: str | None, warnings: list[str]
) -> list[Situation]:
    """Most stations first, then the much longer records, and then the more skewed values.

    So the order follows from the data, and neither from the names, the units nor the order given.
    """
    covariance, longest = field_covariance(design.basis, design.levels), max(len(v.value) for v in variables)

    def rank(situation: Situation) -> tuple[float, ...]:
        variable = situation.variable
        maxima = situation.link.sign * variable.value
        standard = (maxima - maxima.mean()) / maxima.std()
        shortfall = np.log(longest / len(maxima)) // np.log(MUCH_LONGER)
        ties = (-np.mean(standard**3), *standard[:10], *variable.sites.xy.mean(axis=0))
        return -len(variable.sites), shortfall, *np.round(ties, 6), maxima.mean(), maxima.std()

    situations = [
        Situation(
            v, model, choose_link(v, model), Places(v.sites, design.basis, values, crs), covariance, warnings
        )
        for v, values in zip(variables, design.values, strict=True)
    ]
    ordered = sorted(situations, key=rank)
    return [
        replace(
            one, barred_leads=unhelpful_durations(one.variable, [lead.variable for lead in ordered[:index]])
        )
        for index, one in enumerate(ordered)
    ]


def build_likelihood(
    situation: Situation, terms: Terms | None = None, known: Observations | None = None
) -> Likelihood:
    """With `terms` and `known`, a likelihood of the same values under more terms."""
    variable, settings = situation.variable, situation.settings
    terms = terms or Terms.choose(situation)
    data = known.under(terms) if known else _observations(situation, terms)
    design = terms.site_design(situation.places)
    layout = Layout(design, variable.sites.xy, terms.time_names, *terms.unknowns(situation))
    return Likelihood(data, layout, settings.shape == "positive")


def _observations(situation: Situation, terms: Terms) -> Observations:
    variable, link, censored = situation.variable, situation.link, situation.settings.censoring
    extreme, mild = wild_values(variable, link.amount or is_amount(variable))
    if (wild := extreme | mild).any():
        situation.warnings.append(describe_wild(variable, wild, censored))
    maxima = link.sign * variable.value
    lower, upper = censoring.bounds(variable, link, extreme, mild) if censored else (maxima, maxima)
    return Observations(variable, terms, link, lower, upper)
