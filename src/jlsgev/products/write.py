"""Write everything that follows from a fit to station data."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from jlsgev.core.maxima import Maxima
from jlsgev.posterior.fitted import Posterior
from jlsgev.products import calibration, maps
from jlsgev.products.covariates import Surface, covariate_names, read_surfaces
from jlsgev.products.exports import write_grid, write_stations
from jlsgev.products.figures import png
from jlsgev.products.folder import GRID, LEVELS, REPORT, SCORES, STATIONS, staged
from jlsgev.products.grid import grid_levels, map_grid
from jlsgev.products.region import Region, find_region
from jlsgev.products.report import render_report
from jlsgev.products.settings import ProductSettings
from jlsgev.products.tables import csv_bytes, score_table, station_levels
from jlsgev.records.data import StationData
from jlsgev.records.plane import to_maxima
from jlsgev.records.settings import ReadSettings


def read_map_files(
    maxima: Maxima,
    covariates: tuple[str, ...],
    settings: ProductSettings,
    reading: ReadSettings | None = None,
) -> tuple[Region, dict[str, Surface]]:
    """The user's outline and covariates. Call it before a long fit too, to find their faults early."""
    xy = np.vstack([variable.sites.xy for variable in maxima.variables])
    path = settings.covariate_grid
    surfaces = read_surfaces(path, covariates, xy, maxima.crs, reading) if path and covariates else {}
    return find_region(xy, maxima.crs, settings.outline), surfaces


def write_products(
    posterior: Posterior,
    data: StationData,
    held_out: Maxima,
    folder: str | Path,
    settings: ProductSettings | None = None,
    progress: Callable[[str], None] | None = None,
    reading: ReadSettings | None = None,
) -> list[str]:
    """`data` has all stations, the held-out ones too. Returns the report's warnings."""
    settings, tell = settings or ProductSettings(), progress or (lambda message: None)
    periods, year, maxima = settings.periods, settings.year, to_maxima(data)
    fitted = Maxima(
        tuple(
            own.at_sites(np.isin(own.sites.ids, posterior[own.name].sites.ids)) for own in maxima.variables
        ),
        maxima.crs,
        maxima.synthetic,
    )
    region, surfaces = read_map_files(maxima, covariate_names(posterior), settings, reading)

    with staged(Path(folder)) as out, threadpool_limits(1):
        tell("Finding the levels at the stations")
        levels, scores = station_levels(posterior, held_out, periods, year), score_table(posterior, held_out)
        (out / LEVELS).write_bytes(csv_bytes(levels))
        if len(scores):
            (out / SCORES).write_bytes(csv_bytes(scores))
        write_stations(data, levels, out / STATIONS)

        tell("Mapping the levels")
        grid = map_grid(posterior, region, settings.grid_cells, surfaces)
        gridded = grid_levels(posterior, grid, periods, year)
        write_grid(posterior, grid, gridded, periods, year, out / GRID)
        images = {
            "stations": png(maps.plot_stations(region, fitted, held_out)),
            "levels": png(maps.plot_levels(posterior, region, grid, gridded, periods, year)),
            "uncertainty": png(
                maps.plot_levels(posterior, region, grid, gridded, periods, year, uncertainty=True)
            ),
        }
        (out / "maps").mkdir()
        for name, image in images.items():
            (out / "maps" / f"{name}.png").write_bytes(image)

        tell("Writing the report")
        checks = [calibration.calibrate(posterior, own, held_out[own.name]) for own in fitted.variables]
        warnings = [
            *calibration.convergence_warnings(posterior),
            *posterior.warnings,
            *(warning for check in checks for warning in calibration.misfit_warnings(check)),
            *calibration.extrapolation_warnings(posterior, periods, year),
            *grid.notes,
        ]
        if outside := list(levels["station"][levels["estimate"].isna()].unique()):
            warnings.append(
                f"Held-out stations outside the fitted domain get no levels or scores: {', '.join(outside)}."
            )
        if settings.covariate_grid and not surfaces:
            warnings.append(f"The model has no covariates, so {settings.covariate_grid.name} is not used.")
        report = render_report(
            posterior,
            data,
            settings,
            levels=levels,
            scores=scores,
            checks=checks,
            maps=images,
            warnings=warnings,
        )
        (out / REPORT).write_text(report, encoding="utf-8")
    return warnings
