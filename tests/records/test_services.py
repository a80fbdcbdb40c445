import contextlib
import io
import zipfile

import pandas as pd
import pytest
import service_writers as services
from hypothesis import given, settings
from hypothesis import strategies as st
from made_records import found, monthly, place, rain, read, seeded

from jlsgev.core.errors import InputError


@pytest.mark.parametrize("writer", services.DAILY)
@settings(seeded, max_examples=4)
@given(seed=st.integers(0, 999), days=st.sets(st.integers(0, 59), min_size=1, max_size=10))
def test_each_layout_gives_the_maxima_of_its_sound_days(tmp_path, writer, seed, days):
    values = rain(seed)
    bad = values.index[sorted(days)]
    files, options, station, position = writer(values, bad)
    data = read(tmp_path, files, **options)
    assert (len(data.variables), data.stations.index.tolist()) == (1, [station])
    assert found(data) == monthly(values.drop(bad))
    assert place(data) == pytest.approx(position, abs=2e-3)
    assert not any("Windows-1252" in note for note in data.summary.notes)


def test_usgs_peaks_are_by_water_year_and_without_historic_ones(tmp_path):
    data = read(tmp_path, services.USGS_PEAKS)
    assert found(data) == {(1950, 0): 510, (1951, 0): 420, (1952, 0): 330, (1953, 0): 640}
    assert data.units == {"peak_flow": "ft³/s"}
    said = "\n".join(data.describe())
    assert "outside the systematic record: 1" in said and "(codes 5, 6 and C): 1" in said
    assert found(read(tmp_path, services.USGS_PEAKS, variables="gage_ht"))[1954, 0] == 5.5


def test_nrfa_years_turn_at_nine_and_are_rejected_by_their_start(tmp_path):
    files = {"a.am": services.NRFA_PEAKS, "a.cd3": services.NRFA_CATCHMENT}
    files["99001.xml"] = "<?xml version='1.0'?><Descriptors/>"
    files["a.pt"] = "[STATION NUMBER]\n99001\n[END]\n[POT Values]\n01 Oct 2000,1,2\n[END]\n"
    data = read(tmp_path, files, covariates="DTM AREA")
    assert found(data) == {(2001, 0): 10.5, (2004, 0): 12.25, (2005, 0): 12.125}
    assert place(data) == pytest.approx([-0.128, 51.504], abs=2e-3)
    assert data.stations["DTM AREA"].item() == 52.5
    with pytest.raises(InputError, match="truncated"):
        read(tmp_path, services.NRFA_PEAKS[:-12])


def test_both_editions_of_environment_canada_give_one_variable(tmp_path):
    files = services.eccc(rain(), [])[0] | services.eccc_in_french(rain(), [])[0]
    data = read(tmp_path, files, variables="Précip. tot.")
    assert found(data, station="610E001") == found(data, station="7000001") == monthly(rain())


def test_monthly_products_give_their_extremes_and_never_their_totals(tmp_path):
    dwd = (
        "STATIONS_ID;MESS_DATUM_BEGINN;MESS_DATUM_ENDE;MO_RR;MX_RS;eor\n77;20040201;20040229;90.5;20.5;eor\n"
    )
    assert found(read(tmp_path, dwd)) == {(2004, 2): 20.5}
    eccc = "Climate ID,Date/Time,Extr Max Temp (°C),Total Precip (mm)\n610E001,2004-02,9.5,90.5\n"
    assert read(tmp_path, eccc).units == {"Max Temp (°C)": "°C"}
    bom = (
        "Product code,Station number,Year,Month,Monthly Precipitation Total (millimetres)\nI,1,2004,2,90.5\n"
    )
    with pytest.raises(InputError, match="no daily values or extremes"):
        read(tmp_path, bom)


def test_dwd_hours(tmp_path):
    values = rain(0, "2004-03-01 01:00", "2004-04-01", "h")
    rows = services.lines(values, [], "77;{d:%Y%m%d%H};3;{v};1;eor", "")
    data = read(tmp_path, "STATIONS_ID;MESS_DATUM;QN_8;R1;RS_IND;eor\n" + rows, durations="2h")
    assert found(data, "R1_2h") == {(2004, 3): round(values.rolling(2).sum().max(), 4)}


def test_sub_daily_files_of_usgs_and_environment_canada(tmp_path):
    values = rain(0, "2004-03-01 01:00", "2004-03-31 23:00", "h")
    usgs = "agency_cd\tsite_no\tdatetime\ttz_cd\t7_00045\t7_00045_cd\n"
    usgs += services.lines(values, [], "USGS\t0100\t{d:%Y-%m-%d %H:%M}\tEST\t{v}\tP", "")
    eccc = "Climate ID,Date/Time (LST),Year,Month,Day,Dew Point Temp Flag,Precip. Amount (mm),Flag\n"
    eccc += services.lines(values, [], "610E001,{d:%Y-%m-%d %H:%M,%Y,%m,%d},,{v},", "")
    for content in (usgs, eccc):
        assert found(read(tmp_path, content, durations="3h")) == monthly(values.rolling(3).sum())


@pytest.mark.parametrize("writer", [services.ecad, services.usgs, services.nrfa])
def test_a_file_that_was_saved_again_in_capitals(tmp_path, writer):
    files = {name: text.upper().replace(",", ", ") for name, text in writer(rain(), [])[0].items()}
    assert found(read(tmp_path, files)) == monthly(rain())


def test_peaks_that_have_lost_their_codes_draw_a_note(tmp_path):
    assert "lacks the flags" in " ".join(
        read(tmp_path, services.USGS_PEAKS.replace("peak_cd", "other")).describe()
    )


def test_a_table_that_only_shares_some_names_is_not_a_services(tmp_path):
    table = pd.DataFrame({"station": "A", "datetime": rain().index, "temp_max": 1, "rain": rain()})
    assert read(tmp_path, table).variables == ("temp_max", "rain")


def test_a_long_list_of_sites_above_the_header(tmp_path):
    assert len(read(tmp_path, "#  USGS 0100 A RIVER\n" * 900 + services.USGS_PEAKS).blocks) == 4


def test_a_series_of_ecad_without_a_station_goes_by_its_source(tmp_path):
    assert found(read(tmp_path, "SOUID,DATE,RR,Q_RR\n9,20040101,15,0\n", min_days=0), "RR", "9") == {
        (2004, 1): 1.5
    }


def test_ids_that_a_spreadsheet_has_formatted(tmp_path):
    content = "STATIONS_ID;MESS_DATUM;RS\n{};20040101;1\n"
    assert read(tmp_path, content.format("3001.0"), min_days=0).stations.index.tolist() == ["3001"]
    with pytest.raises(InputError, match=r"line 2: the id '3\.001' has been formatted"):
        read(tmp_path, content.format("3.001"))


def test_one_id_in_two_services_is_refused(tmp_path):
    files = {"a": "STATIONS_ID;MESS_DATUM;RS\n7;20040101;1\n", "b": "STAID,DATE,RR,Q_RR\n7,20040101,1,0\n"}
    with pytest.raises(InputError, match="both have a station 7"):
        read(tmp_path, files)


def plain_texts():
    texts = [services.USGS_PEAKS, services.NRFA_PEAKS, services.NRFA_CATCHMENT]
    for writer in services.DAILY:
        for content in writer(rain(0, end="2004-01-04"), [])[0].values():
            if isinstance(content, str):
                texts.append(content)
            else:
                archive = zipfile.ZipFile(io.BytesIO(content))
                texts += [archive.read(name).decode("latin-1") for name in archive.namelist()]
    hours = services.lines(rain(0, end="2004-01-02", step="h"), [], "A,{d:%Y-%m-%d %H:%M}+01:00,{v}", "")
    return [*texts, "id,time,rain\n" + hours]


TEXTS = plain_texts()
PIECES = [
    "",
    ",",
    ";",
    "\t",
    "\n",
    '"',
    " ",
    "#",
    "-",
    ":",
    "0",
    "00",
    "99999999999",
    "1e999",
    "²",
    "٣",
    "[END]",
    "é",
]


@settings(seeded, max_examples=150)
@given(
    st.sampled_from(TEXTS),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.sampled_from(PIECES)), max_size=4),
)
def test_a_damaged_file_gives_values_or_a_message(tmp_path, text, edits):
    for share, length, piece in edits:
        start = int(share * len(text))
        text = text[:start] + piece + text[start + length :]
    with contextlib.suppress(InputError):
        assert read(tmp_path, text, min_days=0).blocks["value"].abs().lt(float("inf")).all()
