"""Short names for array types, and quantiles by group."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]
Strings = NDArray[np.str_]


def group_quantiles(group: Ints, values: Floats, chances: Sequence[float]) -> Floats:
    """(chance, group), as `np.quantile` gives them. Groups count from zero, and an empty one has NaN."""
    ordered, counts = np.r_[values[np.lexsort((values, group))], np.nan], np.bincount(group)
    position = counts.cumsum() - counts + np.multiply.outer(chances, counts - 1)
    below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
    return np.where(counts, ordered[below] + (position - below) * (ordered[above] - ordered[below]), np.nan)
