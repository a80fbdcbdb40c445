"""The scores of one posterior, by variable and metric."""

from jlsgev.core.arrays import Floats
from jlsgev.core.maxima import Maxima
from jlsgev.posterior.fitted import Posterior
from jlsgev.posterior.score import interval_scores, scorable, score_observations, score_surfaces


def metrics(
    posterior: Posterior, held_out: Maxima, truth: dict[str, Floats] | None
) -> dict[str, dict[str, float]]:
    """`truth` has each variable's location, scale and shape as (parameter, held-out site).

    Without it the stations are real, and those outside the fitted domain are passed over.
    """
    scores = {}
    for variable in held_out.variables:
        inside = variable if truth else scorable(posterior, variable)
        if not len(inside.sites):
            continue
        found = score_observations(posterior, inside)
        if truth:
            location, scale, shape = truth[variable.name]
            for score in (score_surfaces, interval_scores):
                found |= score(posterior, variable.name, variable.sites, location, scale, shape[0])
        scores[variable.name] = found
    return scores
