"""Levels for a GIS: the grid as NetCDF and the stations as a GeoPackage."""

import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from jlsgev.posterior.fitted import Posterior
from jlsgev.posterior.predict import Interval
from jlsgev.products.grid import Grid
from jlsgev.products.tables import fit_notes
from jlsgev.records.data import StationData
from jlsgev.records.plane import LON_LAT, from_plane

PARTS = {
    "estimate": "posterior mean",
    "lower": "lower end of 95% interval",
    "upper": "upper end of 95% interval",
}
METRES_PER_KM = 1000


def write_grid(
    posterior: Posterior,
    grid: Grid,
    levels: Mapping[str, Interval],
    periods: Sequence[float],
    year: int | None,
    path: Path,
) -> None:
    """By the CF conventions. Coordinates are in metres, the one unit that every GIS takes rightly."""
    file = xr.Dataset(
        attrs={"Conventions": "CF-1.8", "title": "Return levels", "comment": " ".join(grid.notes)}
    )
    file.coords["period"] = ("period", np.array(periods, float), {"long_name": "return period in years"})
    for axis, centres in (("x", grid.x), ("y", grid.y)):
        about = {"standard_name": f"projection_{axis}_coordinate", "units": "m"} if posterior.crs else {}
        file.coords[axis] = (axis, centres * (METRES_PER_KM if about else 1), about | {"axis": axis.upper()})
    placed: dict[str, Any] = {}
    if posterior.crs:
        file["crs"] = ((), np.int32(0), CRS(posterior.crs.replace("+units=km", "+units=m")).to_cf())
        xy = np.stack(np.meshgrid(grid.x, grid.y), axis=-1).reshape(-1, 2)
        lon, lat = np.reshape(from_plane(xy, posterior.crs), (2, *grid.mapped.shape))
        file.coords["lon"] = (("y", "x"), lon, {"standard_name": "longitude", "units": "degrees_east"})
        file.coords["lat"] = (("y", "x"), lat, {"standard_name": "latitude", "units": "degrees_north"})
        placed = {"grid_mapping": "crs"}

    for name, level in levels.items():
        stem = re.sub(r"\W", "_", name)  # NetCDF forbids some characters
        stem += "_2" * (f"{stem}_estimate" in file)
        optional = {"units": posterior[name].units, "comment": "; ".join(fit_notes(posterior, name, year))}
        for part, meaning in PARTS.items():
            about = {"long_name": f"{name} return level, {meaning}", **placed}
            about |= {key: text for key, text in optional.items() if text}
            file[f"{stem}_{part}"] = (("period", "y", "x"), getattr(level, part), about)
            file[f"{stem}_{part}"].encoding["zlib"] = True
    for coordinate in file.coords:
        file[coordinate].encoding["_FillValue"] = None
    path.write_bytes(file.to_netcdf(engine="h5netcdf"))


def write_stations(data: StationData, levels: pd.DataFrame, path: Path) -> None:
    """One layer, with a point for each row of `levels`."""
    stations = data.stations.loc[levels["station"]].reset_index()
    table = levels.assign(units=levels["variable"].map(data.units), elevation=stations["elevation"])
    table.insert(1, "name", stations["name"])
    plain = stations["x"].notna().any()
    points = gpd.points_from_xy(*(stations[axis] for axis in (("x", "y") if plain else ("lon", "lat"))))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        frame = gpd.GeoDataFrame(table, geometry=points, crs=None if plain else LON_LAT)
        try:
            frame.to_file(path, layer="return_levels", driver="GPKG")
        except (DataSourceError, DataLayerError) as error:
            raise OSError(f"Cannot write {path.name}: {error}") from error
