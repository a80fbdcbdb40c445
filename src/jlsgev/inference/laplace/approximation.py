"""The Laplace approximation that both engines start from: a Gaussian at the posterior mean."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.core.errors import FitError
from jlsgev.core.maxima import Variable
from jlsgev.inference.laplace.checks import describe_extremes
from jlsgev.inference.laplace.likelihood import Likelihood
from jlsgev.inference.laplace.newton import Mode, Prior

FINAL = 0.02  # the tolerance of the mode in log density; 0.5 is one posterior sd in one direction


@dataclass(frozen=True)
class Approximation:
    likelihoods: Sequence[Likelihood]  # in the order of fitting
    prior: Prior  # at the tuned hyperparameters
    mode: Mode  # with its points moved to the posterior mean

    @property
    def converged(self) -> bool:
        return self.mode.converged

    @property
    def coefficients(self) -> Floats:
        return np.concatenate([point.coefficients for point in self.mode.points])


@contextmanager
def searching(variables: Sequence[Variable]) -> Iterator[None]:
    """Trial steps may overflow. If the search fails, say what in the data may be the cause."""
    try:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            yield
    except (FitError, np.linalg.LinAlgError) as error:
        ranges = "; ".join(describe_extremes(variable) for variable in variables)
        raise FitError(
            f"No GEV model fits these data. Look for gross outliers: {ranges}. ({error})"
        ) from error
