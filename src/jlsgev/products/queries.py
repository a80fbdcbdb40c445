"""Answer questions about a user's points, with a note wherever an answer needs care."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from jlsgev.core.errors import InputError
from jlsgev.core.maxima import Sites
from jlsgev.posterior import predict
from jlsgev.posterior.fitted import Posterior, VariablePosterior
from jlsgev.posterior.site_term import NEW, fitted_station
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
            names = " or ".join(own.name for own in self.variables)
            raise InputError(f"A value belongs to one variable: choose {names} with --variable.")
        if question == "probability" and not all(1e-9 < chance < 1 - 1e-9 for chance in asked):
            raise InputError("The probability of a quantile must lie between 0 and 1.")
        answer, parts = predict.return_periods if question == "value" else predict.return_levels, []
        for own in self.variables:
            sites, notes = self._completed(own)
            numbers = (
                [1 / (p if own.minima else 1 - p) for p in asked] if question == "probability" else asked
            )
            found = answer(self.posterior, own.name, sites, numbers, self.year)
            parts.append(interval_table(sites, own.name, question, asked, found, notes))
        return pd.concat(parts, ignore_index=True)

    def draws(self, periods: Sequence[float]) -> xr.DataArray:
        """Of the return levels, by variable, period, station, chain and draw."""
        completed = [self._completed(own) for own in self.variables]
        values = np.stack(
            [
                predict.return_level_draws(self.posterior, own.name, sites, periods, self.year)
                for own, (sites, _) in zip(self.variables, completed, strict=True)
            ]
        )
        return xr.DataArray(
            values.reshape(*values.shape[:-1], self.posterior.sampler.chains, -1),
            dims=("variable", "period", "station", "chain", "draw"),
            coords={
                "variable": [own.name for own in self.variables],
                "period": np.array(periods, float),
                "station": self.points.ids,
                "unit": ("variable", [own.units for own in self.variables]),
                "note": (("variable", "station"), [notes for _, notes in completed]),
            },
            name="return_level",
        )

    def _completed(self, variable: VariablePosterior) -> tuple[Sites, list[str]]:
        """The points with every covariate, and the note of each."""
        posterior, xy = self.posterior, self.points.xy
        notes = site_notes(posterior, xy, fit_notes(posterior, variable.name, self.year))
        inside = posterior.basis.contains(xy)

        def note(where: np.ndarray, text: str) -> None:
            for index in np.flatnonzero(where & inside):
                notes[index].append(text)

        stations = np.vstack([own.sites.xy for own in posterior.variables])
        note(~near_stations(stations, np.nan_to_num(xy)), "far from the stations")
        station, covariates = fitted_station(variable, self.points, posterior.basis.side), {}
        for name in variable.terms.covariates:
            values = self.points.covariates[name]
            values = np.where(
                np.isnan(values) & (station != NEW), variable.sites.covariates[name][station], values
            )
            known = station_values(posterior, name)[1]
            note((values < known.min()) | (values > known.max()), f"{name} outside the stations' range")
            unknown = np.isnan(values) & (station == NEW) & inside
            note(unknown, f"{name} interpolated from the stations")
            values[unknown] = interpolated(posterior, name, xy[unknown])
            covariates[name] = values
        return replace(self.points, covariates=covariates), ["; ".join(own) for own in notes]


def read_query(
    posterior: Posterior, path: Path, variable: str | None, year: int | None, reading: ReadSettings | None
) -> Query:
    variables = posterior.variables if variable is None else (posterior[variable],)
    if year is not None and not posterior.model.trend:
        raise InputError(
            "The model has no trend, so its levels are the same in every year. Fit with --trend."
        )
    points = read_points(path, posterior.crs, covariate_names(posterior), reading)
    if not posterior.basis.contains(points.xy).any():
        raise InputError(f"{path}: every point is {OUTSIDE}. Check the order and signs of the coordinates.")
    return Query(posterior, points, variables, year)
