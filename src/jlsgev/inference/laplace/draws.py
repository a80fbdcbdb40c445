"""Draws in the fit's own coordinates, and the laplace engine that makes them from the approximation."""

from dataclasses import dataclass

import numpy as np

from jlsgev.core import linalg
from jlsgev.core.arrays import Floats
from jlsgev.inference.laplace.approximation import Approximation
from jlsgev.inference.laplace.layout import Layout
from jlsgev.inference.laplace.summary import Summary

DRAWS_PER_CHUNK = 100


@dataclass(frozen=True)
class Draws:
    """The draw axis comes last."""

    coefficients: Floats  # joint
    hyperparameters: Floats  # in the order of `Approximation.names`
    # For each variable, standard normal (site, channel, draw) values that fix the site effects given the
    # coefficients; so the effects follow whenever the coefficients are adjusted. Empty without a site term.
    site_noise: list[Floats]


def antithetic(rng: np.random.Generator, shape: tuple[int, ...], count: int) -> Floats:
    """Standard normal draws in adjacent pairs of opposite sign, whose mean has no Monte Carlo error."""
    half = rng.standard_normal((*shape, -(-count // 2)), dtype=np.float32)
    return np.stack([half, -half], axis=-1).reshape(*shape, -1)[..., :count]


def gaussian_draws(fit: Approximation, count: int, rng: np.random.Generator) -> Draws:
    """Given the hyperparameters."""
    noise = antithetic(rng, (len(fit.mode.factor),), count).astype(float)
    coefficients = fit.coefficients[:, None] + linalg.solve_lower(fit.mode.factor, noise, transposed=True)
    site_noise = [
        antithetic(rng, (len(summary.raw.linear), int((summary.site_sd > 0).sum())), count)
        for summary in fit.mode.summaries
        if summary.site_covariance is not None
    ]
    return Draws(coefficients, np.tile(fit.hyper_mode[:, None], count), site_noise)


def vary_hyperparameters(
    fit: Approximation, draws: Draws, held: list[int], rng: np.random.Generator
) -> Draws:
    """Add the uncertainty of the hyperparameters that the draws held fixed, to first order."""
    if not held:
        return draws
    covariance, uncertain = np.zeros((len(fit.names), len(fit.names))), np.ix_(fit.uncertain, fit.uncertain)
    covariance[uncertain] = np.linalg.inv(fit.hyper_information[uncertain])
    factor = linalg.cholesky(covariance[np.ix_(held, held)])
    noise = antithetic(rng, (len(held),), draws.coefficients.shape[1])
    change = linalg.solve_lower(factor, covariance[held]).T @ noise
    return Draws(
        draws.coefficients + fit.sensitivity @ change, draws.hyperparameters + change, draws.site_noise
    )


def site_effect_map(summary: Summary) -> tuple[Floats, Floats, Floats]:
    """The active channels' effects are `offset + gain channels + root noise` at each station."""
    assert summary.site_covariance is not None
    active = summary.site_sd > 0
    variance = summary.site_sd[active] ** 2
    root = np.linalg.cholesky(summary.site_covariance[:, active][:, :, active])
    return (
        variance * summary.by_site.linear[:, active],
        -variance[:, None] * summary.by_site.curvature[:, active],
        root,
    )


def site_effect_draws(layout: Layout, summary: Summary, coefficients: Floats, noise: Floats) -> Floats:
    """(site, active channel, draw)."""
    offset, gain, root = site_effect_map(summary)
    effects = np.empty(noise.shape, dtype=np.float32)
    for start in range(0, noise.shape[-1], DRAWS_PER_CHUNK):
        chunk = slice(start, start + DRAWS_PER_CHUNK)
        effects[..., chunk] = (
            offset[..., None] + gain @ layout.to_sites(coefficients[:, chunk]) + root @ noise[..., chunk]
        )
    return effects
