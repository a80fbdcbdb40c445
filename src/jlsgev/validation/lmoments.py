"""Annual extremes, their sample L-moments, and the GEV that has those (Hosking and Wallis 1997)."""

import numpy as np
import pandas as pd
from scipy import special

from jlsgev.core.arrays import Floats
from jlsgev.core.maxima import Variable
from jlsgev.model import gev

_SHAPES = np.linspace(-0.995, 0.995, 200)  # zero, where the formulas have a limit, is not among them
_SKEWNESSES = 2 * (3**_SHAPES - 1) / (2**_SHAPES - 1) - 3


def annual_extremes(variable: Variable, blocks: int) -> pd.DataFrame:
    """Site, year and value of each year that has all its `blocks`. Minima are negated."""
    value = -variable.value if variable.minima else variable.value
    rows = pd.DataFrame({"site": variable.site, "year": variable.year, "value": value})
    years = rows.groupby(["site", "year"], as_index=False)["value"].agg(value="max", blocks="size")
    return years[years["blocks"] == blocks].drop(columns="blocks").reset_index(drop=True)


def by_site(years: pd.DataFrame) -> pd.DataFrame:
    """Each site's number of years, mean, L-scale and L-skewness; NaN where the record cannot give one."""
    values = years.groupby("site")["value"]
    below, count = values.rank(method="first") - 1, values.transform("size")
    first = below / (count - 1)  # the weights of the unbiased probability-weighted moments
    second = first * (below - 1) / (count - 2)
    centred = years["value"] - values.transform("mean")
    scale = (centred * (2 * first - 1)).groupby(years["site"]).mean()
    third = (centred * (6 * second - 6 * first + 1)).groupby(years["site"]).mean()
    scale = scale.where(values.max() > values.min())
    return pd.DataFrame(
        {"years": values.size(), "mean": values.mean(), "scale": scale, "skew": third / scale}
    )


def quantiles(mean: Floats, scale: Floats, skew: Floats, chances: Floats) -> Floats:
    """(chance, site), of the GEVs with these L-moments."""
    shape = np.interp(skew, _SKEWNESSES, _SHAPES)
    shape = np.where(np.abs(shape) < 1e-6, 1e-6, shape)
    gamma = special.gamma(1 - shape)
    gev_scale = scale * shape / ((2**shape - 1) * gamma)
    return gev.quantile(chances[:, None], mean - gev_scale * (gamma - 1) / shape, gev_scale, shape)
