"""Judge whether Markov chains have converged."""

import numpy as np
from arviz_stats.base import array_stats

from jlsgev.core.arrays import Floats
from jlsgev.posterior.fitted import Diagnostics

# A fit counts as converged within these limits, which short chains can meet.
LARGEST_RHAT = 1.05
SMALLEST_ESS = 100
LARGEST_DIVERGENT_SHARE = 0.01


def diagnose(quantities: Floats, chains: int, divergences: int) -> Diagnostics:
    """Rank-normalised R-hat and bulk ESS, the worst over (quantity, draw) values. Times are left at zero."""
    by_chain = quantities.reshape(len(quantities), chains, -1)
    # R-hat needs two chains, so a single one is compared with itself by halves.
    halves = (
        by_chain
        if chains > 1
        else by_chain[:, 0, : by_chain.shape[-1] // 2 * 2].reshape(len(quantities), 2, -1)
    )
    rhat = float(np.max(array_stats.rhat(halves, chain_axis=1, draw_axis=2)))
    ess = float(np.min(array_stats.ess(by_chain, chain_axis=1, draw_axis=2, method="bulk")))
    divergent_share = divergences / quantities.shape[1]
    converged = rhat <= LARGEST_RHAT and ess >= SMALLEST_ESS and divergent_share <= LARGEST_DIVERGENT_SHARE
    return Diagnostics(converged, rhat, ess, divergences, 0, 0)
