"""The maps of the application."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import setp
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import LogLocator, NullFormatter

from jlsgev.core.maxima import Maxima
from jlsgev.paper import names
from jlsgev.paper.application import describe, of_case
from jlsgev.paper.figures.page import finish, finish_empty
from jlsgev.paper.troubles import FAILED, UNCONVERGED, Troubles, read_fits
from jlsgev.posterior.fitted import Posterior
from jlsgev.posterior.store import load_posterior
from jlsgev.products.basemap import add_colour_bar, dot_size, draw_field, map_panels
from jlsgev.products.cell_levels import cell_levels
from jlsgev.products.covariates import covariate_names, read_surfaces
from jlsgev.products.figures import ORANGE, level_name, styled
from jlsgev.products.grid import Grid, map_grid
from jlsgev.products.region import Region, find_region
from jlsgev.products.settings import ProductSettings
from jlsgev.records.cases import Case
from jlsgev.records.data import StationData, load_stations
from jlsgev.records.plane import to_maxima
from jlsgev.records.selection import select

IRMA = (2017, 9)
PERIOD = 10


@styled
def plot_stations(stations: Path, settings: ProductSettings, figure: Path) -> None:
    data = load_stations(stations)
    maxima = to_maxima(data)
    region = _region(maxima, settings)
    page, (axes,) = map_panels(region, 1)
    page.set_size_inches(6.4, page.get_figheight() * 1.37)
    # Rings go over dots, so that a station with both variables shows both.
    styles: tuple[dict[str, Any], ...] = (
        {"color": ORANGE, "linewidths": 0},
        {"facecolors": "none", "edgecolors": "black", "linewidths": 0.6},
    )
    for variable, style in zip(maxima.variables, styles, strict=False):
        count, (x, y) = len(variable.sites), variable.sites.xy.T
        axes.scatter(
            x,
            y,
            1.5 * dot_size(count),
            label=f"{variable.name} ({count:,})",
            zorder=3,
            **style,
        )
    legend = axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)  # above, to hide no station
    for handle in filter(None, legend.legend_handles):
        setp(handle, sizes=[24])
    finish(page, _marked("Stations", data), [describe(data)], figure)


@styled
def plot_irma(stations: Path, settings: ProductSettings, figure: Path) -> None:
    data = load_stations(stations)
    maxima = to_maxima(data)
    title = (
        _marked("Maxima of September 2017", data)
        if data.synthetic
        else "Maxima of September 2017, the month of Hurricane Irma"
    )
    rows = [(one.year == IRMA[0]) & (one.month == IRMA[1]) for one in maxima.variables]
    if not any(map(np.any, rows)):
        return finish_empty(title, f"Not drawn: there are no values for that month. {describe(data)}", figure)
    page, panels = map_panels(_region(maxima, settings), len(rows))
    for axes, variable, month in zip(panels, maxima.variables, rows, strict=True):
        axes.set_title(f"{variable.name}, {month.sum():,} stations")
        if not month.any():
            continue
        order = np.argsort(variable.value[month])  # the highest are drawn last
        values, xy = variable.value[month][order], variable.sites.xy[variable.site[month][order]]
        wet = values[values > 0] if variable.name == "PRCP" else values[:0]
        norm = LogNorm(wet[0], wet[-1], clip=True) if len(wet) and wet[-1] > 10 * wet[0] else Normalize()
        size = 2 * dot_size(len(values))
        drawn = axes.scatter(
            xy[:, 0], xy[:, 1], size, values, norm=norm, edgecolors="0.2", linewidths=size / 120, zorder=3
        )
        add_colour_bar(axes, drawn, variable.units)
        if isinstance(norm, LogNorm) and drawn.colorbar:
            drawn.colorbar.ax.yaxis.set(
                major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter()
            )
            drawn.colorbar.ax.yaxis.set_major_formatter("{x:g}")
    finish(page, title, [describe(data)], figure)


@styled
def plot_levels(
    cases: tuple[Case, ...], settings: ProductSettings, stations: Path, fits: Path, figure: Path
) -> None:
    """A row for each of the cases of one name. A variable has one colour scale in all of them."""
    everything, outcomes = load_stations(stations), read_fits(fits)
    model = next(model for model in names.MODELS if model in set(outcomes["model"]))
    outcomes = outcomes[(outcomes["model"] == model) & (outcomes["months"] == cases[0].name)]
    title = _marked(f"{PERIOD}-year return levels, case {cases[0].name}", everything)
    selected = [select(everything, case) for case in cases]
    variables, scales, drawn_cases = everything.variables, {}, []
    for case, data in zip(cases, selected, strict=True):
        fit = of_case(outcomes, case).iloc[0]
        if not fit["failed"]:
            posterior = load_posterior(fits.parent / fit["posterior"])
            region = _region(to_maxima(data), settings)
            grid = _grid(posterior, region, settings)
            levels = cell_levels(posterior, variables, grid, [PERIOD], settings.year)
            surfaces = {name: grid.image(level[0, 0]) for name, level in levels.items()}
            drawn_cases.append((case, posterior, region, grid, surfaces))
    notes = [
        *dict.fromkeys(map(describe, selected)),
        f"{names.MODELS[model]} model without held-out stations; engine: {outcomes['engine'].iloc[0]}.",
        Troubles.of(outcomes).note,
    ]
    if not drawn_cases:
        return finish_empty(title + FAILED, " ".join(notes), figure)

    page, panels = map_panels(drawn_cases[0][2], len(drawn_cases) * len(variables), len(variables))
    for name in variables:
        values = np.concatenate([images[name].ravel() for *_, images in drawn_cases])
        scales[name] = Normalize(np.nanmin(values), np.nanmax(values))
    for axes, ((case, posterior, region, grid, images), name) in zip(
        panels, product(drawn_cases, variables), strict=True
    ):
        drawn = draw_field(axes, region, grid, images[name], norm=scales[name])
        add_colour_bar(axes, drawn, posterior[name].units)
        flag = UNCONVERGED * (not posterior.diagnostics.converged)
        axes.set_title(
            f"{level_name(posterior, name, PERIOD, settings.year)}, {names.VARYING[case.varying]}{flag}"
        )
        if posterior.model.shape == "positive":
            notes.append(
                "As in the paper the shape is held positive, which overstates levels of temperature."
            )
        notes += grid.sources
        if grid.interpolated:
            notes.append(f"Interpolated from the stations: {', '.join(grid.interpolated)}.")
    finish(page, title, list(dict.fromkeys(notes)), figure)


def _region(maxima: Maxima, settings: ProductSettings) -> Region:
    return find_region(
        np.concatenate([one.sites.xy for one in maxima.variables]),
        maxima.crs,
        settings.outline,
        settings.surface,
    )


def _grid(posterior: Posterior, region: Region, settings: ProductSettings) -> Grid:
    covariates, path = covariate_names(posterior), settings.covariate_grid
    surfaces = read_surfaces(path, covariates, region.stations, region.crs) if path and covariates else None
    return map_grid(posterior, region, settings.grid_cells, surfaces)


def _marked(title: str, data: StationData) -> str:
    return title + " (SYNTHETIC DATA)" * data.synthetic
