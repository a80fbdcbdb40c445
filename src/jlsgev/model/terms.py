"""How place and time enter a variable's location and log scale.

Each is `sum over t, c of time_design[t] * coefficient[t, c] * site_design[c]`.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from jlsgev.core.arrays import Floats, Ints
from jlsgev.core.errors import InputError
from jlsgev.core.maxima import Sites


@dataclass(frozen=True)
class Terms:
    covariates: tuple[str, ...]
    covariate_means: Floats
    covariate_sds: Floats
    months: Ints  # the blocks that make up a year, ascending
    seasons: Floats  # (month, column): harmonics, made orthogonal over `months`
    trend_origin: float | None  # the year at which the trend is zero; None without a trend

    @property
    def time_names(self) -> list[str]:
        seasons = [f"season{column + 1}" for column in range(self.seasons.shape[1])]
        return ["mean", *seasons, *([] if self.trend_origin is None else ["trend"])]

    def site_design(self, sites: Sites, basis_values: sparse.csr_array) -> sparse.csr_array:
        """(site, column): one, the standardised covariates (their mean where unknown), the basis."""
        fixed = np.ones((len(sites), 1 + len(self.covariates)))
        for column, name in enumerate(self.covariates):
            if name not in sites.covariates:
                raise InputError(f"The model uses the covariate {name!r}, which these sites lack.")
            standard = (sites.covariates[name] - self.covariate_means[column]) / self.covariate_sds[column]
            fixed[:, column + 1] = np.nan_to_num(standard)
        return sparse.hstack([sparse.csr_array(fixed), basis_values], format="csr")

    def time_design(self, year: Ints | Floats, month: Ints) -> Floats:
        """(block, column): one, the seasons, and decades since the trend's origin."""
        unknown = np.setdiff1d(month, self.months)
        if unknown.size:
            raise InputError(f"The model was fitted without month {unknown[0]}.")
        columns = [np.ones((len(month), 1)), self.seasons[np.searchsorted(self.months, month)]]
        if self.trend_origin is not None:
            columns.append((year[:, None] - self.trend_origin) / 10)
        return np.hstack(columns)
