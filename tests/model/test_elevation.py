"""The built-in terrain, against well-known geography."""

import numpy as np
import pytest

from jlsgev.model.elevation import elevation, surroundings


def test_cities_and_the_open_sea_have_their_heights():
    denver, amsterdam, pacific = elevation([-104.99, 4.9, -140], [39.74, 52.37, 0])
    assert denver == pytest.approx(1609, abs=80)
    assert abs(amsterdam) < 30
    assert pacific == 0
    assert surroundings("land", np.array([-104.99, -140]), np.array([39.74, 0]), 20)[0] == pytest.approx(
        [1, 0]
    )


def test_the_date_line_is_no_edge():
    west, east, beyond = elevation([179.9999, -179.9999, 180.0001], [67.5] * 3)
    assert west > 100
    assert east == pytest.approx(west, abs=1) == beyond


def test_slopes_point_uphill():
    lon, lat = np.array([-105.2, 90.0]), np.array([40.0, 27.0])  # east of the Rockies, south of the Himalaya
    _, east, north, relief = surroundings("elevation", lon, lat, 40)
    assert east[0] < -2 * abs(north[0])
    assert north[1] > 2 * abs(east[1])
    assert (relief > 300).all()


@pytest.mark.parametrize(("lon", "lat"), [(174.06, -39.3), (-121.76, 46.85), (37.35, -3.07)])
def test_lone_volcanoes_stand_where_they_should(lon, lat):
    east, north = np.meshgrid(*2 * [np.linspace(-0.2, 0.2, 41)])
    height = elevation(lon + east, lat + north)
    summit = np.maximum(height - 0.7 * height.max(), 0)
    assert np.hypot(np.average(east, weights=summit), np.average(north, weights=summit)) < 0.045
