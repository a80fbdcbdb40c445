"""The Laplace approximation of one variable, given the variables that were fitted before it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from jlsgev.core import linalg
from jlsgev.core.arrays import Floats
from jlsgev.inference.laplace.approximation import FINAL, Approximation
from jlsgev.inference.laplace.delay_evidence import find_delay
from jlsgev.inference.laplace.layout import Layout, PlacedBlock
from jlsgev.inference.laplace.newton import CAUTIONS, Prior, expanded, find_mode
from jlsgev.inference.laplace.pilot import Pilot
from jlsgev.inference.laplace.problem import build_likelihood
from jlsgev.inference.laplace.skew import move_to_mean
from jlsgev.inference.laplace.smoothing import Range, Smoother, Tuning
from jlsgev.inference.laplace.start import inside_support
from jlsgev.inference.laplace.summary import StationPrior
from jlsgev.model import vecchia
from jlsgev.model.terms.base import BasisMoments, Situation, Spread

ROUGH_TUNING, FINAL_TUNING = 0.5, 0.05  # tolerances in log density
MOST_ROUNDS = 8


@dataclass(frozen=True)
class SequentialApproximation(Approximation):
    situation: Situation
    tuning: Tuning

    @property
    def converged(self) -> bool:
        return self.mode.converged and self.tuning.converged

    def basis_maps(self) -> list[Floats]:
        """For each parameter that varies, the matrix from the coefficients to those of the basis."""
        layout = self.likelihoods[0].layout
        unit, pairs = np.eye(layout.size), [(layout.channels[one.channel], one) for one in self._fields]
        return [channel.to_columns(unit[channel.entries])[one.block.columns] for channel, one in pairs]

    def basis_moments(self) -> list[BasisMoments]:
        moments = []
        for placed, to_basis in zip(self._fields, self.basis_maps(), strict=True):
            assert isinstance(placed.block.prior, Spread)
            root = linalg.solve_lower(self.mode.factor, to_basis.T)
            field_range = np.exp(self.tuning.values[Range(placed.block.prior)])
            moments.append(BasisMoments(to_basis @ self.coefficients, root.T @ root, field_range))
        return moments

    @property
    def _fields(self) -> list[PlacedBlock]:
        return [placed for placed in self.likelihoods[0].layout.blocks if placed.block.matern]


def approximate_given_leads(situation: Situation) -> SequentialApproximation:
    """Tune on the stations' estimates and improve those, in turn; then find the mode."""
    likelihood, side = build_likelihood(situation), situation.places.basis.side
    pilot = Pilot(likelihood)
    smoother = Smoother(likelihood.layout, situation.covariance, side)
    tuning = smoother.start(pilot.estimates, pilot.cavity)
    smoother.tune(tuning, pilot.estimates, ROUGH_TUNING)
    pilot.refit(tuning.cavity)

    terms = likelihood.data.terms
    asymmetric = terms.leads and situation.settings.model == "asymmetric"
    if asymmetric and (delay := find_delay(situation, terms.leads, smoother, tuning, pilot.estimates)):
        likelihood = build_likelihood(situation, terms.including(delay), likelihood.data)
        smoother = Smoother(likelihood.layout, situation.covariance, side)
        tuning = smoother.start(pilot.estimates, pilot.cavity)
    for _ in range(MOST_ROUNDS):
        gain = smoother.tune(tuning, pilot.estimates, FINAL_TUNING)
        pilot.refit(tuning.cavity)
        if gain < ROUGH_TUNING:
            break
    del smoother  # a large network's holds much memory

    prior = tuned_prior(likelihood.layout, tuning, situation)
    gaussian = expanded([likelihood], prior, [pilot.channels], CAUTIONS)
    start = inside_support(likelihood, prior, gaussian.peak(prior)[0])
    mode = find_mode([likelihood], prior, [start], FINAL, True, gaussian)
    return SequentialApproximation(
        [likelihood], prior, move_to_mean([likelihood], prior, mode), situation, tuning
    )


def tuned_prior(layout: Layout, tuning: Tuning, situation: Situation) -> Prior:
    values, precision = (
        {key: np.exp(value) for key, value in tuning.values.items()},
        np.zeros(2 * [layout.size]),
    )
    for placed in layout.blocks:
        prior = placed.block.prior
        unit: Floats = np.eye(placed.block.size)
        if placed.block.matern and isinstance(prior, Spread):
            unit = linalg.inverse(linalg.cholesky(situation.covariance.marginal(values[Range(prior)])))
        precision[placed.entries, placed.entries] = (
            unit / (values[prior] if isinstance(prior, Spread) else prior) ** 2
        )

    site_sd = np.array([values[effect.spread] for effect in layout.site_effects])
    weights = np.array([tuning.weights[channel] for channel in layout.site_channels])
    root = None
    if layout.local_effects:
        neighbours, side = vecchia.earlier_neighbours(layout.xy), situation.places.basis.side
        root = sparse.csr_array(2 * (layout.sites * len(layout.local_effects),))
        for effect, chosen in zip(layout.local_effects, np.eye(len(layout.local_effects)), strict=True):
            unit_root = vecchia.precision_root(layout.xy, neighbours, side * values[Range(effect.spread)])
            root += sparse.kron(
                unit_root, sparse.csr_array(np.diag(chosen / values[effect.spread])), format="csr"
            )
    return Prior(
        np.zeros(layout.size), precision, [StationPrior(site_sd, weights.reshape(-1, layout.sites).T, root)]
    )
