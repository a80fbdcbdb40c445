import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from PIL import Image
from pyproj import CRS
from rasterio import Affine
from rasterio.windows import Window

from jlsgev.core.errors import InputError
from jlsgev.core.projection import to_plane
from jlsgev.products import rasters
from jlsgev.products.covariates import read_surfaces
from jlsgev.records.plane import centred_crs

LON, LAT = np.arange(-90, -80, 0.1) + 0.05, np.arange(36, 30, -0.1) - 0.05
HEIGHT = (100 * (LON + 90) + 20 * (LAT[:, None] - 30)).astype("f4")
PLACED = {"crs": "EPSG:4326", "transform": Affine(0.1, 0, -90, 0, -0.1, 36)}
POINTS, EXPECTED = ([-86.85, -83.05, -70], [33.55] * 3), [386, 766, np.nan]


def sampled(path, points=POINTS, cell=0, name="elevation"):
    crs = centred_crs(*map(np.array, points))
    xy = to_plane(*points, crs)
    return read_surfaces(path, (name,), xy, crs)[name](xy, cell)


def geotiff(path, values=HEIGHT, attributes=(), **profile):
    values = values.reshape(-1, *values.shape[-2:])
    shape = dict(zip(("count", "height", "width"), values.shape, strict=True))
    with rasterio.open(
        path, "w", dtype=values.dtype, **shape, **{"driver": "GTiff"} | PLACED | profile
    ) as file:
        file.write(values)
        for key, value in dict(attributes).items():
            setattr(file, key, value)
    return path


def netcdf(path, values=HEIGHT, x=("lon", LON, {}), y=("lat", LAT, {}), engine="h5netcdf", **about):
    file = xr.Dataset({"z": ((y[0], x[0]), values, about)}, {x[0]: x, y[0]: y})
    file.transpose(x[0], y[0]).to_netcdf(path, engine=engine)
    return path


def table(path):
    lon, lat = np.meshgrid(LON[::9], LAT[::9])
    columns = {"Longitude": lon, "Latitude": lat, "Elevation": HEIGHT[::9, ::9]}
    pd.DataFrame({key: values.ravel() for key, values in columns.items()}).to_csv(path, index=False)
    return path


FORMS = {
    "plain": geotiff,
    "big-endian": lambda path: geotiff(path, HEIGHT.astype("f8"), endianness="big", compress="lzw"),
    "BigTIFF": lambda path: geotiff(path, bigtiff="yes", tiled=True, blockxsize=16, blockysize=16),
    "scaled": lambda path: geotiff(
        path, (2 * (HEIGHT - 500)).round().astype("i2"), {"scales": [0.5], "offsets": [500]}
    ),
    "feet": lambda path: geotiff(path, HEIGHT / 0.3048, {"units": ["ft"]}),
    "feet in the CRS": lambda path: geotiff(path, HEIGHT / 0.3048, crs="EPSG:4269+6360"),
    "south up": lambda path: geotiff(path, HEIGHT[::-1], transform=Affine(0.1, 0, -90, 0, 0.1, 30)),
    "turned": lambda path: geotiff(path, HEIGHT.T.copy(), transform=Affine(0, 0.1, -90, -0.1, 0, 36)),
    "named band": lambda path: geotiff(
        path, np.stack([-HEIGHT, HEIGHT]), {"descriptions": ["slope", "Elevation"]}
    ),
    "ASCII grid": lambda path: geotiff(path.with_suffix(".asc"), driver="AAIGrid"),
    "NetCDF to 360": lambda path: netcdf(path, x=("longitude", LON + 360, {})),
    "classic in feet": lambda path: netcdf(path, HEIGHT / 0.3048, engine="scipy", units="feet"),
    "GMT": lambda path: netcdf(
        path, x=("x", LON, {"units": "degrees_east"}), y=("y", LAT, {"units": "degrees_north"})
    ),
    "GMT without units": lambda path: netcdf(path, x=("x", LON, {}), y=("y", LAT, {})),
    "table": table,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_heights_at_points_and_over_cells(tmp_path, form):
    path = FORMS[form](tmp_path / "heights")
    np.testing.assert_allclose(sampled(path), EXPECTED, atol=0.5)
    np.testing.assert_allclose(sampled(path, cell=50), EXPECTED, atol=3)
    with pytest.raises(InputError, match="covers none of the stations"):
        sampled(path, ([8, 9], [47, 47]))


def test_signed_bytes_keep_their_sign(tmp_path):
    assert sampled(geotiff(tmp_path / "low.tif", np.full(HEIGHT.shape, -28, "i1")))[0] == -28


@pytest.mark.parametrize("hidden_by", ["nodata", "mask", "sparse", "undeclared code"])
def test_missing_pixels_are_unknown_and_stay_out_of_means(tmp_path, hidden_by):
    path, known = tmp_path / "half.tif", np.broadcast_to(LON > -85.2, HEIGHT.shape)  # 48 columns are missing
    if hidden_by == "sparse":
        shape = {"count": 1, "height": 60, "width": 100, "tiled": True, "blockxsize": 16, "blockysize": 16}
        with rasterio.open(path, "w", dtype="int16", nodata=7, sparse_ok=True, **shape, **PLACED) as file:
            file.write(np.full((60, 52), 500, "i2"), 1, window=Window(48, 0, 52, 60))
    else:
        values = np.where(known, 500, -32768 if hidden_by == "undeclared code" else 7).astype("i2")
        geotiff(path, values, nodata=7 if hidden_by == "nodata" else None)
    if hidden_by == "mask":
        with rasterio.open(path, "r+") as file:
            file.write_mask(known)
    points = [-87, -85.25, -83], [33] * 3
    np.testing.assert_array_equal(sampled(path, points), [np.nan, np.nan, 500])
    np.testing.assert_allclose(sampled(path, points, cell=60), [np.nan, 500, 500])


@pytest.mark.parametrize("overviews", [[], [2, 4]])
def test_a_cell_is_the_mean_of_fine_ridges_in_a_system_of_feet(tmp_path, monkeypatch, overviews):
    monkeypatch.setattr(rasters, "PIXELS_PER_STRIP", 5000)
    x, y = to_plane(-84.2, 33.5, "EPSG:2240")[0]
    ridges = np.tile(np.where(np.arange(600) % 4, 0, 1000).astype("f4"), (600, 1))
    path = geotiff(
        tmp_path / "ridges.tif", ridges, crs="EPSG:2240", transform=Affine(100, 0, x - 3e4, 0, -100, y + 3e4)
    )
    with rasterio.open(path, "r+") as file:
        file.build_overviews(overviews, rasterio.enums.Resampling.average)
    np.testing.assert_allclose(sampled(path, ([-84.22, -84.2, -84.17], [33.5] * 3), cell=3), 250, rtol=0.1)


def test_only_the_window_and_the_overview_that_a_map_needs_are_read(tmp_path, monkeypatch):
    path = geotiff(
        tmp_path / "fine.tif", np.ones((1200, 2000), "i2"), transform=Affine(0.005, 0, -90, 0, -0.005, 36)
    )
    with rasterio.open(path, "r+") as file:
        file.build_overviews([2, 8])
    windows, sums = [], rasters._block_sums
    monkeypatch.setattr(
        rasters, "_block_sums", lambda *args: windows.append(args[2] - args[1]) or sums(*args)
    )
    assert sampled(path, ([-85, -84.5], [33, 33]), cell=50).tolist() == [1, 1]
    assert windows[0].prod() < 500  # the two cells hold 19,000 pixels


def test_a_world_raster_is_averaged_across_the_date_line(tmp_path):
    values = np.tile(np.r_[np.full(360, 100), np.full(360, 300)].astype("i2"), (360, 1))
    path = geotiff(tmp_path / "world.tif", values, transform=Affine(0.5, 0, -180, 0, -0.5, 90))
    np.testing.assert_allclose(sampled(path, ([178, 180, -178], [-17] * 3), cell=100), [300, 200, 100])


def test_a_projected_netcdf_in_km_is_placed_by_its_grid_mapping(tmp_path):
    east, north = np.arange(200.0, 800, 2), np.arange(3400.0, 4000, 2)
    xr.Dataset(
        {
            "z": (("y", "x"), np.tile(east, (300, 1)), {"grid_mapping": "crs"}),
            "crs": ((), 0, CRS(32616).to_cf()),
        },
        {"x": ("x", east, {"units": "km"}), "y": ("y", north, {"units": "km"})},
    ).to_netcdf(tmp_path / "utm.nc", engine="h5netcdf")
    assert sampled(tmp_path / "utm.nc", ([-87], [33]))[0] == 500  # the zone's central meridian


def test_rasters_that_would_be_misread_are_refused(tmp_path):
    geotiff(tmp_path / "unplaced", crs=None)
    geotiff(tmp_path / "colours", np.zeros((3, 60, 100), "u1"))
    Image.fromarray(HEIGHT).save(tmp_path / "picture", "TIFF")
    (tmp_path / "cut").write_bytes(geotiff(tmp_path / "whole").read_bytes()[:3000])
    (tmp_path / "damaged").write_bytes(netcdf(tmp_path / "whole.nc").read_bytes()[:900])
    geotiff(tmp_path / "local", crs='LOCAL_CS["site",UNIT["metre",1]]')
    text = geotiff(tmp_path / "short.asc", driver="AAIGrid")
    text.write_bytes(text.read_bytes()[:500])
    months = xr.DataArray(np.stack([HEIGHT] * 2), {"time": [0, 1], "lat": LAT, "lon": LON}, name="z")
    months.to_netcdf(tmp_path / "months", engine="h5netcdf")
    for name, cause in {
        "unplaced": "does not name its coordinate system",
        "local": "does not name its coordinate system",
        "short.asc": "cannot be read as a raster",
        "colours": "none of its layers",
        "picture": "not georeferenced",
        "cut": "cannot be read as a raster",
        "damaged": "cannot be read as a raster",
        "months": "2 of time",
    }.items():
        with pytest.raises(InputError, match=cause):
            sampled(tmp_path / name)
