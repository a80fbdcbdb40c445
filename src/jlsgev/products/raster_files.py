"""Find the covariates in a raster file: NetCDF through xarray, and all other forms through GDAL."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import rasterio
import xarray as xr
from pyproj import CRS
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from jlsgev.core.arrays import Floats
from jlsgev.core.errors import InputError
from jlsgev.core.projection import LON_LAT
from jlsgev.products.rasters import Raster, Reader
from jlsgev.records.tables.headers import plain, role_of

TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
GDAL_SUFFIXES = {".tif", ".tiff", ".vrt", ".asc", ".img", ".hgt", ".bil", ".flt", ".jp2", ".grd", ".sdat"}
CACHE_BYTES = 128 * 2**20
METRES = {"km": 1000.0, "cm": 0.01, "dm": 0.1, "m**2s**-2": 1 / 9.80665, "m2s-2": 1 / 9.80665}  # geopotential
METRES |= dict.fromkeys(["ft", "foot", "feet", "ftus", "us-ft", "ussurveyfoot", "ussurveyfeet"], 0.3048)
HEIGHTS_ON_EARTH = (-9000, 9000)  # metres; beyond them lie only trenches and undeclared codes such as -9999
LARGEST_VALUE = 1e30  # NetCDF's default fill value is above it

Layer = TypeVar("Layer")


def read_rasters(path: Path, names: tuple[str, ...]) -> dict[str, Raster] | None:
    """Those of the covariates that the file holds, or None if it is no raster.

    A file with one unnamed or otherwise named layer gives the first of `names`.
    """
    with path.open("rb") as file:
        mark = file.read(4)
    with _explained(path):
        if mark in NETCDF_MARKS:
            return _netcdf(path, names)
        return _gdal(path, names) if mark in TIFF_MARKS or path.suffix.lower() in GDAL_SUFFIXES else None


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            yield
    except (OSError, ValueError, IndexError, KeyError, TypeError, RuntimeError, RasterioError) as error:
        raise InputError(f"{path} cannot be read as a raster: {error.__cause__ or error}") from None


def _chosen(layers: Mapping[str, Layer], names: tuple[str, ...]) -> dict[str, Layer]:
    by_name = {role_of(key) or plain(key): layer for key, layer in layers.items()}
    found = {name: by_name[key] for name in names if (key := role_of(name) or plain(name)) in by_name}
    if not found and len(layers) > 1:
        raise ValueError(f"none of its layers ({', '.join(layers)}) is named {' or '.join(names)}")
    return found or dict(zip(names, layers.values(), strict=False))


def _metres_per(units: object) -> float:
    return METRES.get(str(units).lower().replace(" ", "").replace("_", ""), 1.0)


def _in_model_units(values: Floats, name: str, units: object) -> Floats:
    """In place. Elevation comes out in metres, as the stations have it."""
    lowest, highest = -LARGEST_VALUE, LARGEST_VALUE
    if name == "elevation":
        values[values == -9999] = np.nan
        values *= _metres_per(units)
        lowest, highest = HEIGHTS_ON_EARTH
    values[(values < lowest) | (values > highest)] = np.nan
    return values


def _gdal(path: Path, names: tuple[str, ...]) -> dict[str, Raster]:
    path = path.resolve()  # GDAL would take some relative names for addresses
    with rasterio.open(path) as file:
        if file.transform.is_identity or file.transform.is_degenerate:
            raise ValueError("it is not georeferenced")
        if (
            file.driver == "AAIGrid"
        ):  # in order, for GDAL all but hangs when it seeks in a text that is cut short
            file.read(1, window=Window(0, 0, 1, file.height))
        bands = {
            description or f"band {band}": band
            for band, description, colour in zip(
                file.indexes, file.descriptions, file.colorinterp, strict=True
            )
            if colour != ColorInterp.alpha
        }
        crs, (a, b, c, d, e, f) = CRS(file.crs.to_wkt()) if file.crs else None, (~file.transform)[:6]
        return {
            name: Raster(
                crs,
                file.shape,
                file.transform.c + (file.transform.a * file.width + file.transform.b * file.height) / 2,
                lambda x, y: (d * x + e * y + f, a * x + b * y + c),
                partial(_open_band, path, band, name),
            )
            for name, band in _chosen(bands, names).items()
        }


@contextmanager
def _open_band(path: Path, band: int, name: str, coarsest: int) -> Iterator[tuple[Reader, tuple[int, int]]]:
    with _explained(path), rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES, GTIFF_REPORT_COMPD_CS=True):
        with rasterio.open(path) as file:
            scale, offset, units = file.scales[band - 1], file.offsets[band - 1], file.units[band - 1]
            axes = CRS(file.crs.to_wkt()).axis_info if file.crs else []
            units = units or next((axis.unit_name for axis in axes if axis.direction == "up"), None)
            level = sum(factor <= coarsest for factor in file.overviews(band)) - 1
        with rasterio.open(path, overview_level=level if level >= 0 else None) as file:

            def read(rows: slice, columns: slice) -> Floats:
                window = Window.from_slices(rows, columns)
                stored = file.read(band, window=window)
                with np.errstate(over="ignore"):
                    values = stored.astype(np.float32) * np.float32(scale) + np.float32(offset)
                if MaskFlags.all_valid not in file.mask_flag_enums[band - 1]:
                    values[file.read_masks(band, window=window) == 0] = np.nan
                if file.nodatavals[band - 1] is not None:  # GDAL forgets it where there is a mask as well
                    values[stored == file.nodatavals[band - 1]] = np.nan
                return _in_model_units(values, name, units)

            yield read, file.shape


def _axis(coordinate: xr.DataArray) -> str | None:
    """Which of lon, lat, x and y it is."""
    units = str(coordinate.attrs.get("units", "")).lower()
    if units.startswith("degree") and (
        side := units.removeprefix("degrees").removeprefix("degree").strip("_ ")
    ):
        return {"e": "lon", "n": "lat"}.get(side[0])
    called = str(coordinate.attrs.get("axis", coordinate.name))
    return {"rlon": "x", "rlat": "y"}.get(called) or role_of(str(coordinate.name)) or role_of(called)


def _netcdf(path: Path, names: tuple[str, ...]) -> dict[str, Raster]:
    with xr.open_dataset(path, decode_times=False, decode_timedelta=False) as file:
        axes = {_axis(file[name]): str(name) for name in file.indexes}
        geographic = {"lon", "lat"} <= axes.keys()
        if not (geographic or {"x", "y"} <= axes.keys()):
            raise ValueError("expected the dimensions lon and lat, or x and y")
        x, y = (axes[role] for role in (("lon", "lat") if geographic else ("x", "y")))
        layers = {str(key): layer for key, layer in file.data_vars.items() if {x, y} <= set(layer.dims)}
        rasters = {}
        for name, layer in _chosen(layers, names).items():
            if steps := [
                f"{size} of {key}" for key, size in layer.sizes.items() if key not in (x, y) and size > 1
            ]:
                raise ValueError(f"{layer.name} has {steps[0]}, where one map was expected")
            across, down = (file[axis].to_numpy().astype(float) for axis in (x, y))
            crs: CRS | None
            if (mapping := layer.attrs.get("grid_mapping")) in file.variables and not geographic:
                crs = CRS.from_cf(file[mapping].attrs)
                if crs.is_projected and str(file[x].attrs.get("units")).startswith(("km", "kilomet")):
                    across, down = (
                        1000 / crs.axis_info[0].unit_conversion_factor * km for km in (across, down)
                    )
            else:
                # GMT calls degrees x and y, and may not say that they are.
                unstated = str(file[x].attrs.get("units", "degrees")).startswith("degree")
                in_degrees = unstated and np.abs(across).max() <= 360 and np.abs(down).max() <= 90
                crs = CRS(LON_LAT) if geographic or in_degrees else None
            if crs and crs.is_geographic and np.abs(np.diff(across)).max(initial=0) > 180:
                across = np.unwrap(across, period=360)
            rasters[name] = Raster(
                crs,
                (len(down), len(across)),
                (across.min() + across.max()) / 2,
                partial(_locate, _edges(across, x), _edges(down, y)),
                partial(_open_layer, path, str(layer.name), (y, x), name),
            )
        return rasters


def _edges(centres: Floats, name: str) -> Floats:
    steps = np.diff(centres)
    if not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
        raise ValueError(f"its {name} must be two or more values in order")
    return np.r_[centres[0] - steps[0] / 2, centres[:-1] + steps / 2, centres[-1] + steps[-1] / 2]


def _locate(across: Floats, down: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    def position(edges: Floats, points: Floats) -> Floats:
        order = np.argsort(edges)
        return np.interp(points, edges[order], order, left=np.nan, right=np.nan)

    return position(down, y), position(across, x)


@contextmanager
def _open_layer(
    path: Path, key: str, axes: tuple[str, str], name: str, _coarsest: int
) -> Iterator[tuple[Reader, tuple[int, int]]]:
    with (
        _explained(path),
        xr.open_dataset(path, decode_times=False, decode_timedelta=False, cache=False) as file,
    ):
        layer = file[key].isel({dimension: 0 for dimension in file[key].dims if dimension not in axes})

        def read(rows: slice, columns: slice) -> Floats:
            window = layer.isel(dict(zip(axes, (rows, columns), strict=True))).load().transpose(*axes)
            return _in_model_units(window.to_numpy().astype(np.float32), name, layer.attrs.get("units"))

        yield read, (layer.sizes[axes[0]], layer.sizes[axes[1]])
