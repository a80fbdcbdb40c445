import pandas as pd
import pytest
from made_records import found, monthly, place, rain, read

from jlsgev.cli import main
from jlsgev.core.errors import InputError

RAIN = rain()
TIME = RAIN.index
FINNISH = pd.DataFrame(
    {"Asema": "007", "Leveys": 61.5, "Pituus": 24.25, "Vuosi": TIME.year, "Kk": TIME.month, "Pv": TIME.day}
    | {"Lumi": 300, "Sade [mm]": RAIN}
)
ROLES = ["station", "lat", "lon", "year", "month", "day", None, "value"]


@pytest.mark.parametrize("delimiter", [",", ";", " ", "\t"])
@pytest.mark.parametrize(("header", "by_number"), [(True, False), (True, True), (False, True)])
def test_columns_are_named_or_numbered(tmp_path, delimiter, header, by_number):
    names = range(1, 9) if by_number else FINNISH.columns
    columns = [f"{role}={name}" for role, name in zip(ROLES, names, strict=True) if role]
    content = FINNISH.to_csv(
        index=False, header=header, sep=delimiter, decimal="," if delimiter == ";" else "."
    )
    data = read(tmp_path, content, columns=columns, variables="rain")
    assert (data.units, found(data, "rain", "007")) == ({"rain": "mm" * header}, monthly(RAIN))
    assert place(data) == [24.25, 61.5]


def test_numbered_columns_leave_a_table_of_stations_alone(tmp_path):
    files = {"a.txt": "007 2001 5.5\n", "sites.csv": "station,lon,lat\n007,8,47\n"}
    data = read(tmp_path, files, columns={"station": 1, "year": 2, "value": 3})
    assert (found(data), place(data)) == ({(2001, 0): 5.5}, [8, 47])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "The columns are 'Asema', 'Leveys'"),
        ([], "--column date=NAME"),
        (
            ["--column", "year=Vuosi", "--column", "value=Sadee"],
            "value=Sadee (config: columns): no table has",
        ),
        (["--column", "place=Asema"], "the roles are station"),
    ],
)
def test_a_refusal_shows_the_columns_and_the_option(tmp_path, capsys, options, message):
    FINNISH.to_csv(tmp_path / "a.csv", index=False)
    assert main(["maxima", str(tmp_path / "a.csv"), *options]) == 1
    assert message in capsys.readouterr().err


def test_a_file_for_each_station(tmp_path):
    values = pd.DataFrame({"date": TIME, "rain": RAIN})
    sites = "station,lon,lat\nSt. Ives,1,2\n0071,3,4\n"
    data = read(
        tmp_path, {"St. Ives.csv": values, "rain_0071.txt": values.assign(rain=RAIN * 2), "z.csv": sites}
    )
    assert (found(data, station="St. Ives"), place(data, "St. Ives")) == (monthly(RAIN), [1, 2])
    assert (found(data, station="rain_0071"), place(data, "rain_0071")) == (monthly(RAIN * 2), [3, 4])


def test_columns_of_stations_are_not_taken_for_variables(tmp_path):
    with pytest.raises(InputError, match="--stations"):
        read(tmp_path, "year,1001,1002\n2001,5,6\n")
    with pytest.raises(InputError, match="--stations"):
        read(tmp_path, {"a.csv": "year,Ely,Ayr\n2001,5,6\n", "b.csv": "station,x,y\nEly,1,2\nAyr,3,4\n"})


@pytest.mark.parametrize("heading", ["{}", "{}.0", "D{:02}", "X{}"])
def test_a_column_for_each_day(tmp_path, heading):
    wide = FINNISH.pivot(index=["Vuosi", "Kk"], columns="Pv", values="Sade [mm]").fillna(500)
    wide = wide.rename(columns=heading.format).rename_axis(["year", "month"]).reset_index()
    data = read(tmp_path, wide.assign(station="A", Total=900, Flag01=1))
    assert (data.variables, found(data)) == (("value",), monthly(RAIN))
    assert data.summary.dropped == {"values on days that do not exist": 2}
    with pytest.raises(InputError, match="none for day 9"):
        read(tmp_path, wide.drop(columns=heading.format(9)).assign(station="A"))


def test_a_row_for_each_day_and_a_column_for_each_month(tmp_path):
    long = pd.DataFrame({"year": TIME.year, "day": TIME.day, "name": TIME.strftime("%b"), "z": RAIN})
    wide = long.pivot(index=["year", "day"], columns="name", values="z").reset_index()
    assert found(read(tmp_path, wide.assign(station="A"))) == monthly(RAIN)


@pytest.mark.parametrize(
    "content",
    [
        '"","id","year","z"\n"1","A",2001,5\n"2","A",2002,7\n',
        '"id" "year" "z"\n"8" "A" 2001 5\n"9" "A" 2002 7\n',
        '"id","year","z"\n"1","A",2001,5\n"2","A",2002,7\n',
        "id\tyear\tz\n1\tA\t2001\t5\n2\tA\t2002\t7\n",
    ],
)
def test_the_row_names_of_r(tmp_path, content):
    data = read(tmp_path, content)
    assert (data.variables, found(data, "z", "A")) == (("z",), {(2001, 0): 5, (2002, 0): 7})


def test_decimal_commas_without_quotes_are_not_taken_for_row_names(tmp_path):
    with pytest.raises(InputError, match="4 cells where 3"):
        read(tmp_path, "id,year,z\n1,2001,5,5\n2,2001,7,5\n")


@pytest.mark.parametrize("flag", ["flag", "Q_rain", "rain_qc", "rainFlag", "Quality code", "QN_4", "rain_cd"])
def test_a_quality_flag_is_never_a_variable(tmp_path, flag):
    data = read(tmp_path, f"id,year,rain,{flag},Q,q_max\nA,2001,5,1,2,3\n")
    assert data.variables == ("rain", "Q", "q_max")
    assert f"Ignored {flag!r}" in data.summary.notes[0]
