"""Settle a variable's terms from the settings and its data."""

import numpy as np

from jlsgev.core.arrays import Floats, Ints
from jlsgev.core.errors import InputError
from jlsgev.core.maxima import Variable
from jlsgev.core.settings import TermSettings
from jlsgev.inference.laplace.checks import listed
from jlsgev.model.terms import Terms

DEFAULT_HARMONICS = 2
SITES_FOR_ELEVATION = 10
KNOWN_ELEVATION_SHARE = 0.9


def choose_terms(variable: Variable, settings: TermSettings, warnings: list[str]) -> Terms:
    names = _covariates(variable, settings, warnings)
    columns = [variable.sites.covariates[name] for name in names]
    months = np.unique(variable.month)
    if settings.trend and np.ptp(variable.year) == 0:
        raise InputError(f"{variable.name} covers one year only, so it has no trend to fit.")
    return Terms(
        covariates=names,
        covariate_means=np.array([np.nanmean(column) for column in columns]),
        covariate_sds=np.array([np.nanstd(column) for column in columns]),
        months=months,
        seasons=harmonics(months, DEFAULT_HARMONICS if settings.seasons == "auto" else settings.seasons),
        trend_origin=float(variable.year.mean()) if settings.trend else None,
    )


def harmonics(months: Ints, count: int) -> Floats:
    """As many of the first 2 x `count` waves as the months tell apart, orthogonal and of mean square one."""
    columns = [np.ones(len(months))]
    for order in range(1, count + 1):
        for wave in (np.cos, np.sin):
            column = wave(2 * np.pi * order * (months - 0.5) / 12)
            for earlier in columns:
                column = column - earlier * np.mean(earlier * column)
            if column.std() > 1e-6:
                columns.append(column / column.std())
    return np.column_stack(columns)[:, 1:]


def _covariates(variable: Variable, settings: TermSettings, warnings: list[str]) -> tuple[str, ...]:
    available, ids = variable.sites.covariates, variable.sites.ids
    if settings.covariates == "auto":
        elevation = available.get("elevation", np.full(len(ids), np.nan))
        known = np.isfinite(elevation)
        if known.sum() < SITES_FOR_ELEVATION or np.ptp(elevation[known]) == 0:
            return ()
        if not known.all():
            used = known.mean() >= KNOWN_ELEVATION_SHARE
            outcome = "the network's mean stands in" if used else "the fit does without it"
            warnings.append(f"Elevation is unknown at {listed(ids[~known])} of {variable.name}; {outcome}.")
            return ("elevation",) if used else ()
        return ("elevation",)

    for name in settings.covariates:
        if name not in available:
            raise InputError(
                f"The stations have no covariate {name!r}; they have: {', '.join(available) or 'none'}."
            )
        if not np.isfinite(available[name]).all():
            raise InputError(
                f"The covariate {name!r} is missing at {listed(ids[~np.isfinite(available[name])])}."
            )
        if np.ptp(available[name]) == 0:
            raise InputError(f"The covariate {name!r} is the same at every station of {variable.name}.")
    return settings.covariates
