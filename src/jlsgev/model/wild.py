"""Find values that lie so far from all the others that they are probably errors."""

import numpy as np

from jlsgev.core.arrays import Bools, Floats, Ints, group_quantiles
from jlsgev.core.maxima import Variable

FEWEST_AT_STATION, FEWEST_VALUES = 5, 30
LOG_ODDS = 5.0  # against so high a value anywhere in sound data
LIGHTEST_TAIL = 0.08  # no tail is taken as shorter than this, on the scale of `_far_above`
SHIFT = 5.0  # a GEV tail with a shape of 1 / SHIFT is exponential in log(z + SHIFT)
FAR_BELOW = -8.0  # robust sds. Droughts and cold summers stay above it


def wild_values(variable: Variable, amount: bool) -> tuple[Bools, Bools]:
    """Those far too extreme, and those far too mild. Each is judged by its station and the whole network."""
    maxima = -variable.value if variable.minima else variable.value
    extreme, mild = np.zeros((2, len(maxima)), dtype=bool)
    rows = _yearly_extremes(variable, maxima)
    relative = amount and not variable.minima
    rows = rows[maxima[rows] > 0] if relative else rows
    if amount and variable.minima:
        # A river may run dry, so it is among the mild years that a misplaced decimal point shows.
        rows = rows[maxima[rows] < 0]
        mild[rows] = _far_above(_standardised(variable.site[rows], -maxima[rows], relative=True))
        return extreme, mild
    extreme[rows] = _far_above(_standardised(variable.site[rows], maxima[rows], relative))
    if not amount:
        mild = _standardised(13 * variable.site.astype(int) + variable.month, maxima, False) < FAR_BELOW
    elif (variable.value > 0).all():
        mild[rows] = _standardised(variable.site[rows], np.log(maxima[rows]), False) < FAR_BELOW
    return extreme, mild


def _yearly_extremes(variable: Variable, maxima: Floats) -> Ints:
    key = variable.year.astype(int) * len(variable.sites) + variable.site
    order = np.lexsort((-maxima, key))
    return order[np.r_[True, np.diff(key[order]) > 0]]


def _standardised(group: Ints, values: Floats, relative: bool) -> Floats:
    """From the group's median, in its own robust sd or the typical one, whichever is larger."""
    lower, median, upper = group_quantiles(group, values, (0.2, 0.5, 0.8))
    long = np.bincount(group) >= FEWEST_AT_STATION
    if not long.any():
        return np.zeros(len(values))
    spread, unit = (upper - lower) / 1.68, median if relative else np.ones(len(median))
    spread = np.maximum(spread, unit * np.mean(np.quantile(spread[long] / unit[long], [0.4, 0.6, 0.8])))
    usable = (long & (spread > 0))[group]
    return np.divide(values - median[group], spread[group], out=np.zeros(len(values)), where=usable)


def _far_above(z: Floats) -> Bools:
    """Beyond an exponential tail in log(z + SHIFT), fitted to the highest tenth but for its very top."""
    if len(z) < FEWEST_VALUES:
        return np.zeros(len(z), dtype=bool)
    height = np.log(np.maximum(z, 0) + SHIFT)
    top, first, last = np.sort(height)[::-1], max(3, len(z) // 200), max(15, len(z) // 10)
    # Rényi: spacings times their ranks are independent exponentials, whose mean is the tail's length.
    length = max(float(np.mean(-np.diff(top[first - 1 : last]) * np.arange(first, last))), LIGHTEST_TAIL)
    count = last - first  # the fewer they are, the less sure is that length
    return height > top[last - 1] + length * count * np.expm1((np.log(last) + LOG_ODDS) / count)
