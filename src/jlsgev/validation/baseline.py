"""The practitioners' method: L-moments at each station, kriged to the place in question."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jlsgev.core.arrays import Floats
from jlsgev.core.errors import InputError
from jlsgev.core.maxima import Maxima, Sites, Variable
from jlsgev.validation import lmoments
from jlsgev.validation.kriging import Places, krige

FEWEST_YEARS, FEWEST_STATIONS = 5, 3
STATIONS_PER_COLUMN = 4  # of the drift
KNOWN_SHARE = 0.9  # of the stations, for a covariate to be used
AMOUNT_VARIATION = 0.06  # positive values whose L-scale is more than this share of their mean are amounts
GUIDE_DENSITY = 1.25  # a variable guides those that have fewer stations by this factor
SKEWNESS = (-0.3, 0.5)
# Sampling variances times the number of years, for Gumbel data: of the mean over the squared L-scale, of
# the log L-scale, of the log of their ratio, and of the L-skewness.
MEAN_VARIANCE, SCALE_VARIANCE, RATIO_VARIANCE, SKEW_VARIANCE = 3.42, 0.8, 0.6, 0.3


@dataclass(frozen=True)
class _Network:
    """The stations of one variable that have a usable record, and their L-moments."""

    sites: Sites
    moments: pd.DataFrame
    covariates: tuple[str, ...]

    @classmethod
    def of(cls, variable: Variable, covariates: tuple[str, ...]) -> "_Network":
        moments = lmoments.by_site(lmoments.annual_extremes(variable, len(np.unique(variable.month))))
        moments = moments[moments["years"] >= FEWEST_YEARS].dropna()
        if len(moments) < FEWEST_STATIONS:
            raise InputError(
                f"Kriged L-moments need {FEWEST_STATIONS} stations with {FEWEST_YEARS} complete years of "
                f"{variable.name} outside each fold, and there are {len(moments)}."
            )
        sites = variable.sites.take(moments.index.to_numpy())
        usable = [
            name
            for name in covariates
            if np.isfinite(values := sites.covariates.get(name, np.array([np.nan]))).mean() > KNOWN_SHARE
            and np.nanstd(values) > 0
        ]
        return cls(sites, moments, tuple(usable[: len(sites) // STATIONS_PER_COLUMN]))

    @property
    def is_amount(self) -> bool:
        mean, scale = self.moments["mean"], self.moments["scale"]
        return bool((mean > 0).all() and (scale / mean).median() > AMOUNT_VARIATION)

    def places(self, sites: Sites) -> Places:
        """An unknown covariate takes the network's mean."""
        columns = [np.ones(len(sites))]
        for name in self.covariates:
            known = self.sites.covariates[name]
            columns.append(np.nan_to_num((sites.covariates[name] - np.nanmean(known)) / np.nanstd(known)))
        return Places(sites.xy, np.column_stack(columns))

    def index(self, known: Places, wanted: Places) -> Floats:
        """The kriged mean, or for amounts its logarithm."""
        years, mean, scale, _ = self.moments.to_numpy().T
        if self.is_amount:
            return krige(known, np.log(mean), MEAN_VARIANCE * np.median(scale / mean) ** 2 / years, wanted)
        return krige(known, mean, MEAN_VARIANCE * np.median(scale) ** 2 / years, wanted)


def kriged_quantiles(
    training: Maxima, name: str, sites: Sites, chances: Floats, covariates: tuple[str, ...]
) -> Floats:
    """(chance, site) quantiles of a year's maximum, or of its negated minimum.

    Amounts follow the index-flood method: the mean and the ratio of the L-scale to it are kriged as
    logarithms. If another variable has a denser network, its kriged mean is one more drift.
    """
    network = _Network.of(training[name], covariates)
    known, wanted = network.places(network.sites), network.places(sites)
    densest = max(training.variables, key=lambda variable: (len(variable.sites), len(variable.value)))
    if len(densest.sites) >= GUIDE_DENSITY * len(training[name].sites):
        guide = _Network.of(densest, covariates)
        parts = guide.places(network.sites), guide.places(sites)
        both = Places(np.vstack([part.xy for part in parts]), np.vstack([part.drift for part in parts]))
        at_known, at_wanted = np.split(guide.index(guide.places(guide.sites), both), [len(known.xy)])
        known = Places(known.xy, np.c_[known.drift, at_known - at_known.mean()])
        wanted = Places(wanted.xy, np.c_[wanted.drift, at_wanted - at_known.mean()])

    years, mean, scale, skew = network.moments.to_numpy().T
    new_mean = network.index(known, wanted)
    if network.is_amount:
        new_mean = np.exp(new_mean)
        new_scale = new_mean * np.exp(krige(known, np.log(scale / mean), RATIO_VARIANCE / years, wanted))
    else:
        new_scale = np.exp(krige(known, np.log(scale), SCALE_VARIANCE / years, wanted))
    # Too noisy to bear a drift.
    plain_known, plain_wanted = (Places(part.xy, part.drift[:, :1]) for part in (known, wanted))
    new_skew = krige(plain_known, skew, SKEW_VARIANCE / years, plain_wanted).clip(*SKEWNESS)
    return lmoments.quantiles(new_mean, new_scale, new_skew, chances)
