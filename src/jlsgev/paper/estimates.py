"""Means and contrasts over replicates, with standard errors. NaN stands for a fit that failed."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from jlsgev.core.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    value: float = nan
    se: float = nan
    count: int = 0  # of the independent units behind the standard error

    @property
    def margin(self) -> float:
        """Half the width of Student's 95% interval."""
        return float(special.stdtrit(self.count - 1, 0.975) * self.se) if self.count > 1 else nan


def mean(values: ArrayLike) -> Estimate:
    """An infinite score is a result, and makes the mean infinite."""
    values = np.asarray(values, dtype=float)
    known = values[~np.isnan(values)]
    if not len(known):
        return Estimate()
    with np.errstate(invalid="ignore"):
        se = known.std(ddof=1) / np.sqrt(len(known)) if len(known) > 1 else nan
        return Estimate(float(known.mean()), float(se), len(known))


def difference(first: Floats, second: Floats) -> Estimate:
    """Paired: over the replicates in which both have a value."""
    with np.errstate(invalid="ignore"):
        return mean(first - second)


def relative_difference(first: Floats, second: Floats) -> Estimate:
    """The ratio of the paired means less one, with its standard error by the delta method."""
    both = ~np.isnan(first) & ~np.isnan(second)
    if not both.any():
        return Estimate()
    first, second = first[both], second[both]
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = first.mean() / second.mean()
        se = difference(first, ratio * second).se / abs(second.mean())
    return Estimate(float(ratio - 1), float(se), len(first))


def slope(x: ArrayLike, estimates: Sequence[Estimate]) -> Estimate:
    """Of the least-squares line through independent estimates."""
    x = np.asarray(x, dtype=float)
    if len(set(x)) < 2:
        return Estimate()
    weights = (x - x.mean()) / np.sum((x - x.mean()) ** 2)
    values, errors = np.transpose([(one.value, one.se) for one in estimates])
    count = min(one.count for one in estimates)
    return Estimate(float(weights @ values), float(np.linalg.norm(weights * errors)), count)


def jackknife_error(left_out: Floats) -> float:
    """The standard error of a statistic, from its values with each group left out in turn."""
    with np.errstate(invalid="ignore"):
        return float(np.sqrt((len(left_out) - 1) * np.var(left_out))) if len(left_out) > 1 else nan
