import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from made_records import found, monthly, rain, read

from jlsgev.cli import main
from jlsgev.core.errors import InputError
from jlsgev.records.data import load_stations, save_stations
from jlsgev.records.plane import to_maxima


def peaks(start=1, seed=0):
    """Synthetic: one peak at each of four stations in each year that starts in the month `start`."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"station": list("ABCD") * 30, "label": np.arange(1971, 2001).repeat(4)})
    first = pd.to_datetime({"year": table["label"] - (start > 1), "month": start, "day": 1})
    date = first + pd.to_timedelta(rng.integers(0, 365, 120), "D")
    return table.assign(date=date, flow=rng.gumbel(60, 15, 120).round(1))


def assert_annual(data, table):
    assert data.block == "year"
    expected = table[["station", "label", "flow"]].to_numpy().tolist()
    assert data.table[["station", "year", "value"]].to_numpy().tolist() == sorted(expected)


FORMS = {
    "date": lambda t: {"date": t["date"]},
    "time": lambda t: {"date": t["date"] + pd.to_timedelta(t.index * 7, "min")},
    "month": lambda t: {"year": t["date"].dt.year, "month": t["date"].dt.month},
    "label and month": lambda t: {
        "year": t["label"],
        "month": t["date"].dt.strftime("%b").mask(t.index == 5),
    },
    "unknown days": lambda t: {"date": t["date"].astype(str).mask(t.index == 5, "1972-00-00")},
}


@pytest.mark.parametrize("start", [1, 10])
@pytest.mark.parametrize("form", FORMS)
def test_annual_maxima_that_carry_their_month_or_date(tmp_path, form, start):
    table = peaks(start)
    data = read(tmp_path, table[["station", "flow"]].assign(**FORMS[form](table)), year_start=start)
    assert_annual(data, table)
    assert "annual extremes" in data.summary.notes[0]


@pytest.mark.parametrize("column", ["year", "season", "date"])
@pytest.mark.parametrize("spelling", ["{0}/{2:02}", "{0}-{1}"])
def test_a_label_takes_the_year_in_which_it_ends(tmp_path, column, spelling):
    table = peaks(10)
    labels = [spelling.format(year - 1, year, year % 100) for year in table["label"]]
    assert_annual(read(tmp_path, table[["station", "flow"]].assign(**{column: labels})), table)


def test_a_column_of_water_years_beside_the_dates_is_followed(tmp_path):
    assert_annual(read(tmp_path, peaks(10).rename(columns={"label": "water_year"})), peaks(10))


def test_two_peaks_in_a_calendar_year_are_never_merged_in_silence(tmp_path):
    table = peaks(10).drop(columns="label")
    with pytest.raises(InputError, match=r"Station A has two peaks of flow in \d+.* month 10.*--year-start"):
        read(tmp_path, table)
    data = read(tmp_path, table, block="year", min_days=0)
    largest = table.groupby(["station", table["date"].dt.year])["flow"].max()
    assert data.table["value"].tolist() == largest.tolist()
    assert data.summary.dropped.total() == len(table) - len(largest) > 0
    assert "two peaks" in data.summary.notes[0]


def test_a_list_of_annual_maxima_has_no_months_to_fit_or_select(tmp_path):
    for options in ({"block": "month"}, {"months": "6,7"}):
        with pytest.raises(InputError, match=r"maxima (by year )?cannot"):
            read(tmp_path, peaks().drop(columns="label"), **options)
    july = peaks().drop(columns="date").rename(columns={"label": "year"}).assign(month=7)
    assert read(tmp_path, july).block == "month"


def test_water_years_of_daily_values(tmp_path):
    values = rain(0, "2000-01-01", "2003-12-31")
    table = pd.DataFrame({"station": "A", "x": 0, "y": 0, "date": values.index, "rain": values})
    expected = {(year, 0): values[f"{year - 1}-07" : f"{year}-06"].max() for year in (2001, 2002)}
    assert found(read(tmp_path, table, block="year", year_start="July", years="2000-2002")) == expected
    months = read(tmp_path, table, year_start=7, years="2002")
    assert found(months) == monthly(values["2001-07":"2002-06"])
    assert set(to_maxima(months)["rain"].year) == {2002}


def test_stations_stored_without_the_newer_fields_still_open(tmp_path):
    data, path = read(tmp_path, peaks().drop(columns="label")), tmp_path / "stations.parquet"
    save_stations(data, path)
    table = pq.read_table(path)
    about = json.loads(table.schema.metadata[b"jlsgev"])
    del about["year_start"], about["summary"]["kept"]
    pq.write_table(table.replace_schema_metadata({"jlsgev": json.dumps(about)}), path)
    assert load_stations(path).describe() == data.describe()


@pytest.mark.parametrize(
    "codes", [[999.9], [-99], [-1], [9999, -99], [999.9, 8888], [1234.5], [250], [1e20], [99.9]]
)
def test_an_unnamed_code_is_dropped_with_a_message(tmp_path, codes):
    values = rain(1, end="2006-12-31")
    values.iloc[7] = 120
    holes = np.arange(len(values)) % 45 == 3
    holes[40:50] = True
    coded = values.mask(holes, np.resize(codes, len(values)))
    data = read(tmp_path, pd.DataFrame({"station": "A", "date": values.index, "rain": coded}))
    assert found(data) == monthly(values.mask(holes))
    assert all(f"{code:g} (" in data.summary.notes[0] for code in codes)


def test_a_code_within_the_range_of_other_rivers_is_found(tmp_path):
    table = peaks().drop(columns="date").rename(columns={"label": "year"})
    table["flow"] = (
        (table["flow"] * np.resize([1, 5, 16, 90], 120)).round(2).mask(table.index % 16 == 0, 999.9)
    )
    assert len(read(tmp_path, table).blocks) == 112
    assert len(read(tmp_path, table, missing="none").blocks) == 120


@pytest.mark.parametrize("seed", range(3))
def test_true_values_are_not_taken_for_codes(tmp_path, seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"station": np.arange(600) // 30, "year": 1970 + np.arange(600) % 30})
    table["heat"], table["cold"] = rng.gumbel(93, 2, 600).round(), rng.normal(-3, 2.5, 600).round()
    table["flow"] = (rng.lognormal(6, 1.5, 600) * (rng.random(600) < 0.8)).round()
    table["snow"] = (rng.gumbel(400, 20, 600) * (rng.random(600) < 0.9)).round()
    assert not read(tmp_path, table).summary.dropped


def test_codes_are_named_on_the_command_line(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("id,year,z\nA,2001,-99.0\nA,2002,5\nA,2003,77.7\nA,2004,gap\n")
    assert main(["maxima", str(tmp_path / "a.csv"), "--missing", "-99,77.7,gap"]) == 0
    assert capsys.readouterr().out.splitlines()[1:] == ["A,,,,z,2002,,5.0,"]


@pytest.mark.parametrize(("units", "rain", "heat"), [("standard", 45.5, 25.0), ("metric", 1.75, 95)])
def test_wrong_units_of_monthly_summaries_are_refused(tmp_path, units, rain, heat):
    rows = "".join(f"USC00000001,2001-{month:02},{rain},{heat}\n" for month in range(1, 13))
    with pytest.raises(InputError, match=f"in {units} units"):
        read(tmp_path, "STATION,DATE,EMXP,EMXT\n" + rows, units=units, variables="PRCP")


def test_noaas_source_s_is_counted_and_pressures_are_scaled(tmp_path):
    rows = [f"USC00000001,200101{day:02},ASLP,{10100 + day},,,{'S7'[day > 3]}," for day in range(1, 32)]
    line = "USC00000001200102ASLP" + "10222  S" * 28 + "-9999   " * 3
    data = read(tmp_path, {"a": "\n".join(rows), "b": line}, variables="ASLP")
    assert (found(data), data.units) == ({(2001, 1): 1013.1, (2001, 2): 1022.2}, {"ASLP": "hPa"})
    assert any("source S" in line and line.endswith(": 31") for line in data.describe())
