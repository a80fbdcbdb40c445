"""Answer questions about a user's points, with a note wherever an answer needs care."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from jlsgev.core.errors import InputError
from jlsgev.core.limits import require_memory
from jlsgev.core.maxima import Sites
from jlsgev.core.projection import from_plane
from jlsgev.model.elevation import elevation
from jlsgev.model.terms.base import NEW
from jlsgev.posterior import predict
from jlsgev.posterior.fitted import Posterior, VariablePosterior
from jlsgev.posterior.surfaces import fitted_station, with_leads
from jlsgev.products.covariates import covariate_names, interpolated, station_values
from jlsgev.products.points import read_points
from jlsgev.products.region import near_stations
from jlsgev.products.tables import OUTSIDE, fit_notes, interval_table, site_notes
from jlsgev.records.settings import ReadSettings

Question = Literal["period", "probability", "value"]


@dataclass(frozen=True)
class Query:
    """Points, and the variables and year to answer for."""

    posterior: Posterior
    points: Sites
    variables: tuple[VariablePosterior, ...]
    year: int | None

    def table(self, question: Question, asked: Sequence[float]) -> pd.DataFrame:
        """Levels by return period or by the probability of a lower annual extreme, or periods by value."""
        if not len(asked):
            raise InputError(f"Give at least one {question}.")
        if question == "value" and len(self.variables) > 1:
            names = " or ".join(one.name for one in self.variables)
            raise InputError(f"A value belongs to one variable: choose {names} with --variable.")
        if question == "probability" and not all(1e-9 < chance < 1 - 1e-9 for chance in asked):
            raise InputError("The probability of a quantile must lie between 0 and 1.")
        answer, parts = predict.return_periods if question == "value" else predict.return_levels, []
        for one in self.variables:
            sites, notes = self._completed(one)
            numbers = (
                [1 / (p if one.minima else 1 - p) for p in asked] if question == "probability" else asked
            )
            found = answer(self.posterior, one.name, sites, numbers, self.year)
            parts.append(interval_table(sites, one.name, question, asked, found, notes))
        return pd.concat(parts, ignore_index=True)

    def draws(self, periods: Sequence[float]) -> xr.DataArray:
        """Of the return levels, by variable, period, station, chain and draw."""
        count = len(self.points) * len(periods) * sum(len(one.shape) for one in self.variables)
        require_memory(2 * 4 * count, f"{count:,} draws of levels", "Ask for fewer points or periods.")
        completed = [self._completed(one) for one in self.variables]
        values = np.stack(
            [
                predict.return_level_draws(self.posterior, one.name, sites, periods, self.year)
                for one, (sites, _) in zip(self.variables, completed, strict=True)
            ]
        )
        return xr.DataArray(
            values.reshape(*values.shape[:-1], self.posterior.sampler.chains, -1),
            dims=("variable", "period", "station", "chain", "draw"),
            coords={
                "variable": [one.name for one in self.variables],
                "period": np.array(periods, float),
                "station": self.points.ids,
                "unit": ("variable", [one.units for one in self.variables]),
                "note": (("variable", "station"), [notes for _, notes in completed]),
            },
            name="return_level",
        )

    def _completed(self, variable: VariablePosterior) -> tuple[Sites, list[str]]:
        """The points with every covariate, and the note of each."""
        posterior, xy = self.posterior, self.points.xy
        notes = site_notes(posterior, xy, fit_notes(posterior, variable.name, self.year))
        inside = posterior.basis.reaches(xy)

        def note(where: np.ndarray, text: str) -> None:
            for index in np.flatnonzero(where & inside):
                notes[index].append(text)

        stations = np.vstack([one.sites.xy for one in posterior.variables])
        note(~near_stations(stations, np.nan_to_num(xy)), "far from the stations")
        covariates = {}
        for name in covariate_names(posterior):
            users = [
                other for other in with_leads(posterior, [variable.name]) if name in other.terms.covariates
            ]
            values, fitted = self.points.covariates[name].copy(), np.zeros(len(xy), dtype=bool)
            for user in users:
                station = fitted_station(user, self.points, posterior.basis.side)
                values = np.where(
                    np.isnan(values) & (station != NEW), user.sites.covariates[name][station], values
                )
                fitted |= station != NEW
            if users:
                unknown = np.isnan(values) & ~fitted & inside
                if name == "elevation" and posterior.model.terrain and posterior.crs:
                    note(unknown, "elevation from the built-in terrain")
                    values[unknown] = elevation(*from_plane(xy[unknown], posterior.crs))
                else:
                    note(unknown, f"{name} interpolated from the stations")
                    values[unknown] = interpolated(posterior, name, xy[unknown])
                known = station_values(posterior, name)[1]
                note((values < known.min()) | (values > known.max()), f"{name} outside the stations' range")
            covariates[name] = values
        return replace(self.points, covariates=covariates), ["; ".join(parts) for parts in notes]


def read_query(
    posterior: Posterior, path: Path, variable: str | None, year: int | None, reading: ReadSettings | None
) -> Query:
    variables = posterior.variables if variable is None else (posterior[variable],)
    if year is not None and not posterior.model.trend:
        raise InputError(
            "The model has no trend, so its levels are the same in every year. Fit with --trend."
        )
    points = read_points(path, posterior.crs, covariate_names(posterior), reading)
    if not posterior.basis.reaches(points.xy).any():
        raise InputError(f"{path}: every point is {OUTSIDE}. Check the order and signs of the coordinates.")
    return Query(posterior, points, variables, year)
