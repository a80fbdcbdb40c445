"""Which variables follow which, and how closely."""

from dataclasses import dataclass

import numpy as np

from jlsgev.posterior.fitted import Posterior
from jlsgev.posterior.predict import mean_and_interval


@dataclass(frozen=True)
class Relation:
    follower: str
    leads: tuple[str, ...]
    correlation: tuple[float, ...]  # mean and interval; empty if the model has none
    delay: tuple[float, ...]  # east and north; empty if there is none


def relations(posterior: Posterior) -> list[Relation]:
    """In the order of fitting. The first follower's terms bear no number."""
    numbered = sorted(
        enumerate(posterior.variables, start=1),
        key=lambda pair: (pair[1].rank or 0, pair[1].name != posterior.lead),
    )
    found, terms = [], posterior.hyperparameters
    for rank, (number, variable) in enumerate(numbered[1:], start=1):
        suffix = "_location" + f"_{number}" * (rank > 1)
        draws = terms.get(f"correlation{suffix}")
        if variable.leads or draws is not None:
            correlation = () if draws is None else tuple(mean_and_interval(draws))
            delay = tuple(float(np.median(terms.get(f"delay_{axis}{suffix}", 0))) for axis in "xy")
            found.append(
                Relation(variable.name, variable.leads or (posterior.lead,), correlation, delay * any(delay))
            )
    return found
