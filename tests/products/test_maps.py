from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from made_posterior import posterior
from PIL import Image, TiffImagePlugin

from jlsgev.core.errors import InputError
from jlsgev.products import maps
from jlsgev.products.covariates import interpolated, read_surfaces
from jlsgev.products.grid import grid_levels, map_grid
from jlsgev.products.region import find_region
from jlsgev.records.plane import centred_crs, to_plane


def network(lon, lat):
    lon, lat = (values.ravel().astype(float) for values in np.meshgrid(lon, lat))
    crs = centred_crs(lon, lat)
    return to_plane(lon, lat, crs), crs


def covered(region, lon, lat):
    return region.covers(to_plane(lon, lat, region.crs), slack=1).tolist()


def test_a_us_network_is_mapped_on_the_land_of_its_own_states():
    region = find_region(*network([-87.7, -87, -86], [31.2, 33, 34.8]))
    # Birmingham; just into Mississippi; the Gulf.
    assert covered(region, [-86.8, -88.6, -87.7], [33.5, 33, 30.1]) == [True, False, False]
    assert region.borders


def test_elsewhere_the_map_keeps_near_the_stations():
    region = find_region(*network([8, 9, 10], [46, 47, 48]))
    assert region.borders == []
    assert covered(region, [9.5, 14], [46.5, 47]) == [True, False]


def test_an_outline_of_the_world_works_across_the_date_line(tmp_path):
    halves = [shapely.box(178, -18, 180, -16), shapely.box(-180, -18, -179.5, -16)]
    antipode = shapely.box(-10, 5, 10, 25)
    gpd.GeoSeries([*halves, antipode], crs=4326).to_file(tmp_path / "world.geojson")
    region = find_region(*network([178.5, 179.5, -179], [-17.8, -17, -16.2]), tmp_path / "world.geojson")
    assert covered(region, [179, -179.7, -179.2], [-17] * 3) == [True, True, False]
    labels = [label.get_text() for label in maps.map_panels(region, 1)[1][0].get_xticklabels()]
    assert {"179°E", "179°W"} <= set(labels)


def test_a_polar_map_is_labelled_in_km():
    axes = maps.map_panels(find_region(*network([-120, 0, 120], [-85, -80])), 1)[1][0]
    assert axes.get_xlabel() == "x (km)"


def test_polygons_beyond_the_reach_of_the_stations_are_refused(tmp_path):
    gpd.GeoSeries([shapely.box(0, 9, 1, 10)], crs=3857).to_file(tmp_path / "corner.gpkg")
    with pytest.raises(InputError, match="too far from the stations"):
        find_region(np.linspace([0, 0], [10, 10], 20), None, tmp_path / "corner.gpkg")


def test_unusable_outlines_are_refused(tmp_path):
    gpd.GeoSeries([shapely.box(100, 0, 101, 1)], crs=4326).to_file(tmp_path / "far.geojson")
    gpd.GeoSeries([shapely.Point(9, 47)], crs=4326).to_file(tmp_path / "point.geojson")
    (tmp_path / "text.geojson").write_text("no shapes")
    causes = {
        "far": "near the stations",
        "point": "no polygons",
        "text": "expected GeoJSON",
        "gone": "no such",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            find_region(*network([8, 10], [46, 48]), tmp_path / f"{name}.geojson")


LON, LAT = np.arange(-90, -80, 0.1) + 0.05, np.arange(36, 30, -0.1) - 0.05
HEIGHT = (100 * (LON + 90) + 20 * (LAT[:, None] - 30)).astype("f4")


def write_geotiff(path, code=4326):
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    tags[33550], tags[33922] = (0.1, 0.1, 0.0), (0.0, 0.0, 0.0, -90.0, 36.0, 0.0)
    tags[34735] = (1, 1, 0, 2, 1024, 0, 1, 2, 2048, 0, 1, code)
    Image.fromarray(HEIGHT).save(path, "TIFF", tiffinfo=tags)


def write_netcdf(path):
    coordinates = {"longitude": LON + 360, "latitude": LAT}
    xr.Dataset({"z": (("longitude", "latitude"), HEIGHT.T)}, coordinates).to_netcdf(path, engine="h5netcdf")


def write_table(path):
    lon, lat = np.meshgrid(LON[::9], LAT[::9])
    columns = {"Longitude": lon, "Latitude": lat, "Elevation": HEIGHT[::9, ::9]}
    pd.DataFrame({key: values.ravel() for key, values in columns.items()}).to_csv(path, index=False)


@pytest.mark.parametrize("write", [write_geotiff, write_netcdf, write_table])
def test_covariates_come_from_rasters_and_tables(tmp_path, write):
    write(tmp_path / "heights")
    xy, crs = network([-86.85, -83.05, -70], [33.55])
    surface = read_surfaces(tmp_path / "heights", ("elevation",), xy, crs)["elevation"]
    np.testing.assert_allclose(surface(xy), [386, 766, np.nan], atol=0.5)
    with pytest.raises(InputError, match="covers none of the stations"):
        read_surfaces(tmp_path / "heights", ("elevation",), *network([8, 9], [47]))


def test_rasters_that_would_be_misread_are_refused(tmp_path):
    write_geotiff(tmp_path / "unplaced.tif", code=32767)
    Image.frombytes("I;16B", (2, 2), bytes(8)).save(tmp_path / "big-endian.tif")
    Image.fromarray(HEIGHT).save(tmp_path / "picture.tif")
    for name, cause in {
        "unplaced": "EPSG",
        "big-endian": "is big-endian",
        "picture": "georeferenced",
    }.items():
        with pytest.raises(InputError, match=cause):
            read_surfaces(tmp_path / f"{name}.tif", ("elevation",), *network([-86, -85], [33]))


def test_the_grid_says_what_it_assumed_of_a_covariate():
    fit = posterior()
    stations = fit["z"].sites
    np.testing.assert_allclose(interpolated(fit, "elevation", stations.xy), stations.covariates["elevation"])
    region = find_region(stations.xy, None)
    assert "interpolated from the stations" in map_grid(fit, region, 10).notes[0]
    grid = map_grid(fit, region, 10, {"elevation": lambda xy: np.where(xy[:, 0] < 5, np.nan, 3000)})
    assert np.isfinite(grid.sites.covariates["elevation"]).all()
    for cause, note in zip(["lacks elevation", "Extrapolation", "Check its units"], grid.notes, strict=True):
        assert cause in note


def test_level_maps_carry_units_and_marks():
    fit = posterior(trend=True)
    fit = replace(fit, diagnostics=replace(fit.diagnostics, converged=False))
    region = find_region(fit["z"].sites.xy, None)
    grid = map_grid(fit, region, 10)
    figure = maps.plot_levels(fit, region, grid, grid_levels(fit, grid, [10]), [10])
    assert figure.get_suptitle() == "SYNTHETIC DATA; THE FIT DID NOT CONVERGE"
    assert figure.axes[0].get_title() == "z: 10-year level in 2010"
    assert figure.axes[0].images[0].colorbar.ax.get_ylabel() == "z (mm)"
