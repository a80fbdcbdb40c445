"""Tune one variable's hyperparameters in the paper's coregionalization, by the Laplace marginal likelihood.

For a likelihood expanded to `b'x - x'Hx / 2` and a prior N(m, P^-1), with `r = b - Hm`,

    log evidence = b'm - m'Hm / 2 + r' (H + P)^-1 r / 2 + (log det P - log det(H + P)) / 2

(Tierney and Kadane 1986). Steps use the average information (Gilmour, Thompson and Cullis 1995). The
hyperparameters are those of the field prior, then the logs of the other blocks' spreads, then the site
term's.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from jlsgev.core import linalg
from jlsgev.core.arrays import Floats
from jlsgev.inference.laplace.field_priors import FieldGaussian, FieldPrior, Hyperprior, log_normal
from jlsgev.inference.laplace.layout import Layout
from jlsgev.inference.laplace.newton import Prior
from jlsgev.inference.laplace.summary import StationPrior, Summary, summarise, times
from jlsgev.model.terms.base import Spread

# The variation between stations that the basis leaves, to which spreads are scaled. Seasonal and site sds are
# then a priori between 0.1% and 40% of a variable's spread. A prior that is flat near zero would have a
# sparse network take its sampling noise for a site term.
TYPICAL_VARIATION = 0.1
LARGEST_STEP = 1.0
LARGEST_DELAY_STEP = 0.05


@dataclass(frozen=True)
class Evaluation:
    values: Floats
    height: float  # log evidence plus log hyperprior, up to a constant that belongs to the expansion
    prior: Prior
    field: FieldGaussian
    summary: Summary
    factor: Floats  # of the posterior precision
    mean: Floats  # of the posterior


@dataclass(frozen=True)
class Curvature:
    gradient: Floats
    information: Floats
    sensitivity: Floats  # (entry, hyperparameter): how the posterior mean moves


class Evidence:
    def __init__(self, layout: Layout, field_prior: FieldPrior) -> None:
        self.layout, self.field_prior = layout, field_prior
        self.fixed_sd = np.ones(layout.size)
        entries: dict[Spread, list[slice]] = {}
        for placed in layout.blocks:
            if not isinstance(prior := placed.block.prior, Spread):
                self.fixed_sd[placed.entries] = prior
            elif not placed.block.matern:
                entries.setdefault(prior, []).append(placed.entries)
        effects: dict[Spread, list[int]] = {}
        for index, effect in enumerate(layout.site_effects):
            effects.setdefault(effect.spread, []).append(index)
        self.block_groups = [np.r_[tuple(parts)] for parts in entries.values()]
        self.site_groups, self.spreads = list(effects.values()), [*entries, *effects]
        self.major = len(field_prior.names)
        self.minor_start = np.log([TYPICAL_VARIATION * spread.share for spread in self.spreads])

    def sds(self, values: Floats) -> tuple[Floats, Floats]:
        """Prior sds by entry, of which the fields' are not used, and by site effect."""
        sd, site_sd = self.fixed_sd.copy(), np.zeros(len(self.layout.site_effects))
        minor = iter(np.exp(values[self.major :]))
        for entries in self.block_groups:
            sd[entries] = next(minor)
        for effects in self.site_groups:
            site_sd[effects] = next(minor)
        return sd, site_sd

    def prior(self, values: Floats) -> tuple[Prior, FieldGaussian]:
        field, entries = self.field_prior.gaussian(values[: self.major]), self.layout.field_entries
        sd, site_sd = self.sds(values)
        mean, precision = np.zeros(len(sd)), np.diag(sd**-2)
        mean[entries], precision[np.ix_(entries, entries)] = field.mean, field.precision
        return Prior(mean, precision, [StationPrior(site_sd)]), field

    def hyperprior(self, values: Floats) -> Hyperprior:
        minor = log_normal(
            values[self.major :], np.exp(self.minor_start), np.array([s.log_sd for s in self.spreads])
        )
        return self.field_prior.hyperprior(values[: self.major]).followed_by(minor)

    def evaluate(
        self, summary: Summary, values: Floats, known: tuple[Prior, FieldGaussian] | None = None
    ) -> Evaluation:
        """`known` is `prior(values)`, where it is at hand."""
        prior, field = known or self.prior(values)
        if not np.array_equal(prior.stations[0].site_sd, summary.prior.site_sd):
            summary = summarise(self.layout, summary.raw, prior.stations[0])
        total = summary.total
        factor = linalg.cholesky(total.curvature + prior.precision)
        slope = total.linear - total.curvature @ prior.mean
        step = linalg.solve(factor, slope)
        height = (
            summary.constant
            + ((total.linear + slope) @ prior.mean + slope @ step) / 2
            + field.half_log_determinant
            + sum(np.log(prior.precision[entries, entries]).sum() / 2 for entries in self.block_groups)
            - linalg.half_log_determinant(factor)
            + self.hyperprior(values).log_density
        )
        return Evaluation(values, float(height), prior, field, summary, factor, prior.mean + step)

    def curvature(self, at: Evaluation) -> Curvature:
        layout, entries, precision = self.layout, self.layout.field_entries, at.prior.precision
        covariance = linalg.inverse(at.factor)
        prior_gradient = precision @ (at.mean - at.prior.mean)
        field = at.field.slopes(prior_gradient[entries], covariance[np.ix_(entries, entries)])
        gradient = list(field.gradient)
        moves, mean_moves = np.zeros((2, layout.size, self.major + len(self.block_groups)))
        moves[entries, : self.major], mean_moves[entries, : self.major] = (
            field.covariance_moves,
            field.mean_moves,
        )
        for index, group in enumerate(self.block_groups, self.major):
            gradient.append(
                ((at.mean[group] ** 2 + covariance[group, group]) * precision[group, group] - 1).sum()
            )
            moves[group, index] = 2 * at.mean[group]

        # The information is v'Mv / 2 for moves v of the covariance and v'Mv for those of the mean, where M is
        # the inverse covariance of the data. Mv is the precision times the posterior mean's response to v.
        response, mean_response = covariance @ (precision @ moves), covariance @ (precision @ mean_moves)
        information = moves.T @ precision @ (moves - response) / 2 + mean_moves.T @ precision @ (
            mean_moves - mean_response
        )
        sensitivity = response + mean_response
        if self.site_groups:
            site_gradient, projected_moves, direct = self._site_slopes(at, covariance)
            gradient.extend(site_gradient)
            site_response = covariance @ projected_moves
            information = block_diag(information, (direct - projected_moves.T @ site_response) / 2)
            cross = response.T @ projected_moves / 2
            information[: len(cross), len(cross) :], information[len(cross) :, : len(cross)] = cross, cross.T
            sensitivity = np.hstack([sensitivity, -site_response])

        # An indefinite likelihood can make the information so too.
        eigenvalues, vectors = np.linalg.eigh(information)
        hyperprior = self.hyperprior(at.values)
        information = (vectors * np.abs(eigenvalues)) @ vectors.T + np.diag(hyperprior.curvature)
        return Curvature(np.array(gradient) + hyperprior.gradient, information, sensitivity)

    def _site_slopes(self, at: Evaluation, covariance: Floats) -> tuple[Floats, Floats, Floats]:
        """The gradient in the site sds, and their moves v as `Z'Wv` and `v'Wv`; W is the curvature."""
        weights, active = at.summary.by_site.curvature, self.layout.site_channels
        variance = np.zeros(len(self.layout.channels))
        variance[active] = at.summary.prior.site_variance[0]
        slope = at.summary.by_site.slope_at_sites(self.layout.to_sites(at.mean))
        explained = np.einsum("sab,sab->a", weights @ self.layout.site_covariances(covariance), weights)
        by_channel = variance * ((slope**2).sum(axis=0) - np.einsum("saa->a", weights) + explained)
        member = np.array([np.isin(np.arange(len(variance)), active[group]) for group in self.site_groups])
        moves = 2 * variance * slope * member[:, None, :]
        weighted = np.stack([times(weights, move) for move in moves], axis=-1)
        return (
            member @ by_channel,
            self.layout.from_sites(weighted),
            np.einsum("gsa,sah->gh", moves, weighted),
        )

    def climb(self, at: Evaluation, steps: int, tolerance: float) -> tuple[Evaluation, Curvature]:
        """At most `steps` steps on one expansion of the likelihood. The curvature may be one step old."""
        limits = np.full(len(at.values), LARGEST_STEP)
        limits[: self.major][[term == "delay" for term, _ in self.field_prior.names]] = LARGEST_DELAY_STEP
        for _ in range(steps):
            curvature = self.curvature(at)
            step = np.linalg.solve(curvature.information, curvature.gradient)
            if step @ curvature.gradient / 2 < tolerance:
                break
            step /= max(1, np.abs(step / limits).max())
            for share in (1, 0.4, 0.1):
                try:
                    trial = self.evaluate(at.summary, at.values + share * step)
                except np.linalg.LinAlgError:
                    continue
                if trial.height > at.height:
                    at = trial
                    break
            else:
                break
        return at, curvature
