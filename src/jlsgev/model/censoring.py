"""Values that count only as a range.

A GEV spends itself on whatever is most common, be that dry months, ties or one typing error, and its tail
suffers. Counting a low value only as "below a threshold" is what the US flood guidelines, Bulletin 17C, do.
"""

import numpy as np

from jlsgev.core.arrays import Bools, Floats, group_quantiles
from jlsgev.core.maxima import ANNUAL, Variable
from jlsgev.model.link import Link

LIGHT_MONTHS = 0.5  # of a station's blocks, where they are shorter than a year
LIGHT_YEARS = 0.2  # of a station's years, if some are dry
TRACE = 0.1  # of a station's median positive value: no threshold is lower
COARSE_STEP = 0.4  # of the values' sd at a station. Finer rounding adds about 1% to their variance at most
FEWEST_TIES = 10  # for each distinct value, on average


def bounds(variable: Variable, link: Link, extreme: Bools, mild: Bools) -> tuple[Floats, Floats]:
    """The lower and upper end of each value, as a maximum; equal if it is exact. The masks mark wild ones."""
    site, maxima = variable.site, link.sign * variable.value.astype(float)
    half_step = rounding_step(variable) / 2
    lower, upper = maxima - half_step, maxima + half_step
    if (wild := extreme | mild).any():
        # Such a value may be true, so it stays its station's record, but by no particular margin.
        sound = np.where(wild, group_quantiles(site, maxima, (0.5,))[0][site], maxima)
        lowest, highest = group_quantiles(site, sound, (0, 1))
        lower[extreme], upper[extreme] = highest[site[extreme]], np.inf
        lower[mild], upper[mild] = -np.inf, lowest[site[mild]] + half_step
    if link.amount and (threshold := _thresholds(variable)[site]).any():
        low = (variable.value <= threshold) & (threshold > 0)
        edge = threshold[low] + half_step
        lower[low], upper[low] = (-edge, np.inf) if variable.minima else (-np.inf, edge)
    return lower, upper


def _thresholds(variable: Variable) -> Floats:
    """For each station, the amount up to which values are censored; zero for none."""
    site, value, positive = variable.site, variable.value, variable.value > 0
    trace = np.full(site.max() + 1, np.nan)
    found = group_quantiles(site[positive], value[positive], (0.5,))[0]
    trace[: len(found)] = TRACE * found
    trace[np.isnan(trace)] = np.nanmin(trace)
    dry = np.bincount(site, ~positive) > 0
    if variable.minima:
        return np.where(dry, trace, 0)
    if (variable.month != ANNUAL).any():
        return np.fmax(group_quantiles(site, value, (LIGHT_MONTHS,))[0], trace)
    return np.where(dry, np.fmax(group_quantiles(site, value, (LIGHT_YEARS,))[0], trace), 0)


def rounding_step(variable: Variable) -> float:
    """The step to which values were rounded, or zero if it is too fine to matter.

    It is taken from the gaps between the commonest values, which also finds whole °F written as °C.
    """
    distinct, counts = np.unique(variable.value, return_counts=True)
    common = distinct[counts >= max(FEWEST_TIES, np.sort(counts)[-min(3, len(counts))] / 10)]
    if len(common) < 2 or np.isin(variable.value, common).mean() < 0.5:
        return 0.0
    gaps = np.diff(common)
    step = float(gaps[gaps < 1.5 * np.quantile(gaps, 0.25)].mean())
    cell = 13 * variable.site.astype(int) + variable.month
    sizes = np.bincount(cell)
    squares = np.bincount(
        cell, (variable.value - (np.bincount(cell, variable.value) / sizes.clip(1))[cell]) ** 2
    )
    if sizes.max() < 2:
        return 0.0
    return (
        step if step > COARSE_STEP * np.median(np.sqrt(squares[sizes > 1] / (sizes[sizes > 1] - 1))) else 0.0
    )
