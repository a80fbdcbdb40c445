"""What the two ways of fitting share: an engine that draws from an approximation, and their result."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.inference.laplace.approximation import Approximation
from jlsgev.inference.laplace.draws import Draws, gaussian_draws
from jlsgev.posterior.fitted import Diagnostics, VariablePosterior

Engine = Callable[[Approximation, np.random.Generator], tuple[Draws, Diagnostics]]


@dataclass(frozen=True)
class Result:
    variables: list[VariablePosterior]  # in the order of fitting
    hyperparameters: dict[str, Floats]
    diagnostics: list[Diagnostics]


def laplace_engine(count: int) -> Engine:
    def draw(fit: Approximation, rng: np.random.Generator) -> tuple[Draws, Diagnostics]:
        return gaussian_draws(fit, count, rng), Diagnostics(fit.converged, np.nan, count, 0, 0, 0)

    return draw
