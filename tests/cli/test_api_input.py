"""Data in memory give the levels that the same data give as a DataFrame."""

import geopandas
import numpy as np
import pytest
from release.release_network import POINTS, extremes, stations

import jlsgev

TABLE = extremes("rain", count=9)


def fitted(data):
    return jlsgev.fit(data, sampler=jlsgev.SamplerSettings(engine="laplace", draws=20))


def projected(table):
    points = geopandas.points_from_xy(table["lon"], table["lat"], crs="EPSG:4326")
    return geopandas.GeoDataFrame(table.drop(columns=["lon", "lat"]), geometry=points).to_crs("EPSG:32617")


@pytest.fixture(scope="module")
def expected():
    return fitted(TABLE).return_levels(POINTS)["estimate"]


def test_a_geodataframe_serves_as_data_and_as_points(expected):
    found = fitted(projected(TABLE)).return_levels(projected(POINTS))
    np.testing.assert_allclose(found["estimate"], expected, rtol=1e-4)


def test_a_dataset_serves_as_data(expected):
    rain = TABLE.set_index(["station", "year"])["value"].to_xarray().assign_attrs(units="mm")
    dataset = rain.to_dataset(name="rain").assign_coords(stations(9).set_index("station").to_xarray())
    np.testing.assert_allclose(fitted(dataset).return_levels(POINTS)["estimate"], expected, rtol=1e-4)
