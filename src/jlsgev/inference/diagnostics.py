"""Judge whether Markov chains have converged."""

import numpy as np
from arviz_stats.base import array_stats

from jlsgev.core.arrays import Floats
from jlsgev.model import gev
from jlsgev.posterior.fitted import Diagnostics

# A fit counts as converged within these limits, which short chains can meet.
LARGEST_RHAT = 1.05
SMALLEST_ESS = 100
LARGEST_DIVERGENT_SHARE = 0.01
MONITORED_PERIODS = (10, 100)
STRICT_RHAT, STRICT_ESS, STRICT_DIVERGENT_SHARE, DRAWS_FOR_STRICT_LIMITS = 1.01, 400, 0.005, 2000


def diagnose(quantities: Floats, chains: int, divergences: int) -> Diagnostics:
    """Rank-normalised R-hat and ESS (Vehtari et al. 2021), the worst over (quantity, draw) values."""
    by_chain = quantities.reshape(len(quantities), chains, -1)
    # R-hat needs two chains, so a single one is compared with itself by halves.
    halves = (
        by_chain
        if chains > 1
        else by_chain[:, 0, : by_chain.shape[-1] // 2 * 2].reshape(len(quantities), 2, -1)
    )
    rhat = float(np.max(array_stats.rhat(halves, chain_axis=1, draw_axis=2)))
    ess = float(np.min(array_stats.ess(by_chain, chain_axis=1, draw_axis=2, method="bulk")))
    tail = float(
        np.min(array_stats.ess(by_chain, chain_axis=1, draw_axis=2, method="tail", prob=(0.05, 0.95)))
    )
    divergent_share = divergences / quantities.shape[1]
    converged = rhat <= LARGEST_RHAT and ess >= SMALLEST_ESS and divergent_share <= LARGEST_DIVERGENT_SHARE
    return Diagnostics(converged, rhat, ess, divergences, 0, 0, tail)


def e_bfmi(energy: Floats) -> float:
    """Mean squared step over variance of (chain, draw) energies, in the worst chain (Betancourt 2016)."""
    return float(np.min((np.diff(energy) ** 2).mean(axis=1) / energy.var(axis=1)))


def good_enough(found: Diagnostics, draws: int) -> bool:
    """Whether to stop extending chains. From 2,000 draws on, they are held to the usual strict limits."""
    if draws < DRAWS_FOR_STRICT_LIMITS:
        return found.converged
    return found.rhat <= STRICT_RHAT and found.ess >= STRICT_ESS and not too_divergent(found, draws)


def too_divergent(found: Diagnostics, draws: int) -> bool:
    if draws < DRAWS_FOR_STRICT_LIMITS:
        return found.divergences > LARGEST_DIVERGENT_SHARE * draws
    return found.divergences >= STRICT_DIVERGENT_SHARE * draws


def monitored_levels(location: Floats, log_scale: Floats, shape: Floats, blocks: int = 1) -> Floats:
    """(period x station, draw): the return levels by which chains are judged, of a year of such blocks."""
    chances = [(1 - 1 / period) ** (1 / blocks) for period in MONITORED_PERIODS]
    return np.vstack([gev.quantile(chance, location, np.exp(log_scale), shape) for chance in chances])
