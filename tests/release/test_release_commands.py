"""Every command, option, file and column of version 0.1.0. Later versions may add to them."""

import io
import json
import re
from importlib.metadata import entry_points

import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from release_network import POINTS, extremes, stations, true_level

READING = (
    "stations variables minima block units years months states min-days covariates crs day-first month-first "
    "decimal encoding out"
)
OPTIONS = {
    "maxima": READING,
    "fit": f"{READING} model varying shape seasons seasons-vary no-seasons-vary trend basis levels "
    "ring no-ring site-term no-site-term shared-storms no-shared-storms engine chains draws warmup cores "
    "target-acceptance seed holdout periods year outline covariate-grid grid-cells",
    "predict": "periods quantiles values variable year out draws crs decimal encoding",
}
INTERVAL = ["estimate", "lower", "upper"]


def jlsgev(*words):
    """The exit status of the installed command."""
    [command] = entry_points(group="console_scripts", name="jlsgev")
    try:
        return command.load()([str(word) for word in words])
    except SystemExit as stop:
        return stop.code


def printed(capfd):
    return pd.read_csv(io.StringIO(capfd.readouterr().out))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    extremes("rain", "heat", monthly=True, years=range(2001, 2021)).to_csv(
        folder / "monthly.csv", index=False
    )
    POINTS.to_csv(folder / "points.csv", index=False)
    stations(36).drop(columns="station").to_csv(folder / "grid.csv", index=False)
    square = [[[-84.2, 31.8], [-82.5, 31.8], [-82.5, 33.5], [-84.2, 33.5], [-84.2, 31.8]]]
    (folder / "outline.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": square}))
    options = (
        "--variables rain --block month --covariates elevation --model independent --varying location "
        "--shape free --seasons 1 --no-seasons-vary --trend --basis bisquare --levels 1 --no-ring "
        "--site-term --shared-storms --engine laplace --chains 2 --draws 50 --warmup 30 --cores 1 "
        "--target-acceptance 0.9 --seed 2 --holdout 0.2 --periods 5,50 --year 2005 --grid-cells 12"
    )
    maps = ["--outline", folder / "outline.geojson", "--covariate-grid", folder / "grid.csv"]
    assert jlsgev("fit", folder / "monthly.csv", "--out", folder / "fit", *options.split(), *maps) == 0
    return folder


@pytest.mark.parametrize("command", OPTIONS)
def test_a_command_lists_its_options(command, capfd):
    assert jlsgev(command, "--help") == 0
    assert set(OPTIONS[command].split()) <= set(re.findall(r"--([a-z-]+)", capfd.readouterr().out))


def test_exit_statuses_and_the_version(tmp_path, capfd):
    assert jlsgev("--version") == 0 and re.match(r"jlsgev \d", capfd.readouterr().out)
    assert jlsgev("run", "--help") == 0 and "--cores" in capfd.readouterr().out
    assert jlsgev("fit", "--no-such-option") == 2
    assert jlsgev("maxima", tmp_path / "missing.csv") == 1 and "missing.csv" in capfd.readouterr().err


def test_maxima_of_daily_values_obey_the_reading_options(tmp_path, capfd):
    days = pd.date_range("2000-01-01", "2002-12-31")
    daily = pd.DataFrame({"station": "SYNTHé", "date": days.strftime("%d/%m/%Y"), "rain": days.day + 0.5})
    daily.assign(cold=days.day - 9.5, other=1).to_csv(
        tmp_path / "daily.csv", index=False, sep=";", decimal=",", encoding="cp1252"
    )
    (tmp_path / "places.csv").write_text("station,x,y,slope\nSYNTHé,500000,3600000,2\n", encoding="cp1252")
    options = (
        "--variables rain,cold --minima cold --block month --years 2001-2002 --months 2,3 --min-days 20 "
        "--covariates slope --crs EPSG:32617 --day-first --decimal comma --encoding cp1252"
    )
    words = ["maxima", tmp_path / "daily.csv", "--stations", tmp_path / "places.csv", *options.split()]
    assert jlsgev(*words) == 0
    table = printed(capfd)
    columns = ["station", "lon", "lat", "elevation", "variable", "year", "month", "value", "days"]
    assert list(table)[:9] == columns and {"slope", "extreme"} <= set(table)
    assert set(table["station"]) == {"SYNTHé"} and table["lon"][0] == pytest.approx(-81)
    found = table.set_index(["variable", "year", "month"])["value"].sort_index()
    assert list(found["rain"]) == [28.5, 31.5] * 2 and list(found["cold"]) == [-8.5] * 4
    assert jlsgev(*words, "--out", tmp_path / "maxima.csv.gz") == 0
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "maxima.csv.gz"), table)


def test_maxima_of_an_export_obey_units_and_states(tmp_path, capfd):
    days = pd.date_range("2001-01-01", "2001-12-31").strftime("%Y-%m-%d")
    rows = [
        pd.DataFrame(
            {
                "STATION": station,
                "NAME": f"SYNTHETIC, {state} US",
                "LATITUDE": 33,
                "LONGITUDE": lon,
                "DATE": days,
                "PRCP": 1.0,
            }
        )
        for station, state, lon in (("USC00090001", "GA", -84), ("USC00010001", "AL", -87))
    ]
    pd.concat(rows).to_csv(tmp_path / "export.csv", index=False)
    options = "--units standard --states GA --block year --month-first"
    assert jlsgev("maxima", tmp_path / "export.csv", *options.split()) == 0
    assert printed(capfd)[["station", "variable", "value"]].to_numpy().tolist() == [
        ["USC00090001", "PRCP", 25.4]
    ]


def test_fit_writes_its_tables(folder):
    levels = pd.read_csv(folder / "fit/return_levels.csv")
    assert list(levels)[:7] == ["station", "variable", "period", *INTERVAL, "held_out"]
    assert list(levels)[-1] == "note" and levels["note"].str.contains("synthetic").all()
    assert set(levels["period"]) == {5, 50} and len(levels) == 50
    assert set(levels["station"][levels["held_out"]]) == set(stations()["station"][4::5])
    np.testing.assert_allclose(levels["estimate"][::2], true_level("rain", stations(), 5), rtol=0.15)
    scores = pd.read_csv(folder / "fit/scores.csv")
    assert list(scores)[:3] == ["variable", "metric", "value"]
    metrics = "crps logs crps_tail logs_tail rmse_tail passed_rl10 passed_rl50 station_years"
    assert set(metrics.split()) <= set(scores["metric"])


def test_fit_writes_its_maps_and_report(folder):
    for name in ("stations", "levels", "uncertainty"):
        assert (folder / f"fit/maps/{name}.png").read_bytes().startswith(b"\x89PNG")
    assert "synthetic" in (folder / "fit/report.html").read_text(encoding="utf-8").lower()
    with xr.open_dataset(folder / "fit/levels.nc", engine="h5netcdf") as grid:
        assert {"lon", "lat"} <= set(grid.variables) and list(grid["period"]) == [5, 50]
        assert all(grid[f"rain_{part}"].dims == ("period", "y", "x") for part in INTERVAL)
        assert 90 < grid["rain_estimate"].sel(period=5).mean() < 115
    points = geopandas.read_file(folder / "fit/stations.gpkg")
    assert points.crs.to_epsg() == 4326 and len(points) == 50
    assert {"station", "variable", "period", *INTERVAL, "held_out", "name", "units", "elevation"} <= set(
        points
    )


def test_predict_answers_each_question(folder, tmp_path, capfd):
    predict = ["predict", folder / "fit", folder / "points.csv", "--variable", "rain", "--year", 2005]
    files = ["--out", tmp_path / "levels.csv", "--draws", tmp_path / "draws.nc"]
    assert jlsgev(*predict, "--periods", 5, "--decimal", "point", "--encoding", "utf-8", *files) == 0
    levels = pd.read_csv(tmp_path / "levels.csv")
    assert list(levels)[:6] == ["station", "variable", "period", *INTERVAL]
    at_station = pd.read_csv(folder / "fit/return_levels.csv")["estimate"][0]
    assert levels["estimate"][2] == pytest.approx(at_station, rel=1e-4)
    with xr.open_dataarray(tmp_path / "draws.nc", engine="h5netcdf") as draws:
        assert dict(draws.sizes) == {"variable": 1, "period": 1, "station": 3, "chain": 2, "draw": 50}

    capfd.readouterr()
    assert jlsgev(*predict, "--quantiles", 0.8) == 0
    quantiles = printed(capfd)
    assert list(quantiles)[2] == "probability"
    np.testing.assert_allclose(quantiles["estimate"], levels["estimate"], rtol=1e-4)
    assert jlsgev(*predict, "--values", at_station) == 0
    periods = printed(capfd)
    assert list(periods)[2] == "value" and periods["estimate"][2] == pytest.approx(5, rel=0.15)

    (tmp_path / "plane.csv").write_text("station,x,y,elevation\nculvert,-83.6,32.8,150\n")
    predict[1:3] = folder / "fit/posterior.nc", tmp_path / "plane.csv"
    assert jlsgev(*predict, "--periods", 5, "--crs", "EPSG:4326") == 0
    assert printed(capfd)["estimate"][0] == pytest.approx(levels["estimate"][0], rel=0.01)
