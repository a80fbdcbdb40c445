"""Read a covariate from a GeoTIFF or NetCDF raster."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from PIL import Image, TiffImagePlugin, UnidentifiedImageError
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from jlsgev.core.arrays import Floats
from jlsgev.core.errors import InputError
from jlsgev.records.plane import LON_LAT
from jlsgev.records.tables.headers import plain, role_of

TIFF_MARKS, NETCDF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), (b"CDF\x01", b"CDF\x02", b"\x89HDF")
PIXEL_SCALE, TIE_POINT, GEO_KEYS, GDAL_METADATA, NO_DATA = 33550, 33922, 34735, 42112, 42113  # TIFF tags
MODEL_TYPE, RASTER_TYPE, GEOGRAPHIC_CODE, PROJECTED_CODE = 1024, 1025, 2048, 3072  # GeoTIFF keys
PROJECTED, PIXEL_IS_POINT, USER_DEFINED = 1, 2, 32767  # their values
FOOT = 0.3048
CONVERT = "convert it with `gdal_translate -b 1 -unscale -ot Float32`"


@dataclass(frozen=True)
class Raster:
    x: Floats  # cell centres
    y: Floats
    values: Floats  # (y, x), NaN where unknown
    crs: CRS | None

    def at(self, xy: Floats, crs: str | None) -> Floats:
        """The value of the cell that holds each point of the plane; NaN off the raster."""
        x, y = xy.T
        if crs and self.crs:
            x, y = Transformer.from_crs(crs, self.crs, always_xy=True).transform(x, y)
            if self.crs.is_geographic:
                x = (x - self.x.mean() + 180) % 360 + self.x.mean() - 180
        (row, on_rows), (column, on_columns) = _cells(self.y, y), _cells(self.x, x)
        return np.where(on_rows & on_columns, self.values[row, column], np.nan)


def _cells(centres: Floats, points: Floats) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(centres)
    ordered = centres[order]
    nearest = order[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, points)]
    return nearest, np.abs(centres[nearest] - points) <= 0.501 * np.diff(ordered).max(initial=0)


def read_rasters(path: Path, names: tuple[str, ...]) -> dict[str, Raster] | None:
    """Those of the covariates that the file holds, or None if it is no raster.

    A file with one unnamed or otherwise named layer gives the first of `names`.
    """
    with path.open("rb") as file:
        mark = file.read(4)
    try:
        if mark in TIFF_MARKS:
            return {names[0]: _geotiff(path)}
        return _netcdf(path, names) if mark in NETCDF_MARKS else None
    except (OSError, ValueError, IndexError, CRSError, Image.DecompressionBombError) as error:
        raise InputError(f"{path} cannot be read as a raster: {error}") from None


def _geotiff(path: Path) -> Raster:
    try:
        image = Image.open(path)
    except UnidentifiedImageError:
        raise ValueError(f"it is damaged, or has 64-bit values or several bands; {CONVERT}") from None
    with image:
        assert isinstance(image, TiffImagePlugin.TiffImageFile)
        if image.tag_v2.prefix == b"MM":  # Pillow swaps the bytes of compressed ones twice
            raise ValueError(f"it is big-endian; {CONVERT}")
        tags, values = dict(image.tag_v2), np.array(image, dtype=np.float32)
    if values.ndim != 2 or not {PIXEL_SCALE, TIE_POINT} <= tags.keys():
        raise ValueError("expected one band, georeferenced with north up")
    if 'role="scale">' in tags.get(GDAL_METADATA, "").replace('role="scale">1<', ""):
        raise ValueError(f"its values are scaled; {CONVERT}")
    if NO_DATA in tags:
        values[values == np.float32(tags[NO_DATA])] = np.nan
    keys = {key: value for key, _, _, value in np.reshape(tags.get(GEO_KEYS, ()), (-1, 4))[1:].tolist()}
    code = keys.get(PROJECTED_CODE if keys.get(MODEL_TYPE) == PROJECTED else GEOGRAPHIC_CODE, USER_DEFINED)
    centre = 0 if keys.get(RASTER_TYPE) == PIXEL_IS_POINT else 0.5
    (width, height, *_), (column, row, _, west, north, *_) = tags[PIXEL_SCALE], tags[TIE_POINT]
    return Raster(
        west + width * (np.arange(values.shape[1]) + centre - column),
        north - height * (np.arange(values.shape[0]) + centre - row),
        values,
        None if code == USER_DEFINED else CRS.from_epsg(code),
    )


def _netcdf(path: Path, names: tuple[str, ...]) -> dict[str, Raster]:
    with xr.open_dataset(path, decode_times=False) as file:
        axes = {role_of(str(name)): name for name in file.indexes}
        geographic = {"lon", "lat"} <= axes.keys()
        if not (geographic or {"x", "y"} <= axes.keys()):
            raise ValueError("expected the dimensions lon and lat, or x and y")
        x, y = (axes[role] for role in (("lon", "lat") if geographic else ("x", "y")))
        layers = {str(key): own for key, own in file.squeeze().data_vars.items() if set(own.dims) == {x, y}}
        by_name = {role_of(key) or plain(key): own for key, own in layers.items()}
        found = {name: by_name[key] for name in names if (key := role_of(name) or plain(name)) in by_name}
        if not found and len(layers) == 1:
            found = {names[0]: next(iter(layers.values()))}
        rasters = {}
        for name, layer in found.items():
            mapping = layer.attrs.get("grid_mapping")
            crs = (
                CRS(LON_LAT) if geographic else CRS.from_cf(file[mapping].attrs) if mapping in file else None
            )
            in_feet = name == "elevation" and str(layer.attrs.get("units")).lower() in ("ft", "feet")
            values = layer.transpose(y, x).to_numpy().astype(np.float32) * (FOOT if in_feet else 1)
            rasters[name] = Raster(
                file[x].to_numpy().astype(float), file[y].to_numpy().astype(float), values, crs
            )
        return rasters
