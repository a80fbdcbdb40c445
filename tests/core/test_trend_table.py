import pandas as pd
import pytest

from jlsgev.core.errors import InputError
from jlsgev.core.settings import ModelSettings
from jlsgev.core.trend_table import TrendTable, trend_table
from jlsgev.workflow.keys import content_key

TABLE = TrendTable("ΔT, K", (1990, 1991, 1993), (-0.25, 0.5, 1.5))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        'year,"ΔT, K"\n1990,-0.25\n1991,.5\n1993,1.5',
        "# a remark\r\nJahr;ΔT, K\r\n1993;1,5\r\n1992;\r\n1990;−0,25\r\n1991;0,5\r\n;\r\n",
        "ΔT, K\tYear\n-0.25\t1990\n0.5\t1991.0\n-999\t1992\n1.5\t1993\n1.5\t1993\n",
        'Global warming\nyear,"ΔT, K",\n1990,-0.25,\n1991,.5,\n1993,1.5,',
        '  year  "ΔT, K"\n1990  -0.25\n1991   0.5\n1993 15e-1\n',
    ],
)
def test_tables_are_read_as_people_write_them(text, encoding, tmp_path):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    assert trend_table(tmp_path / "t.csv") == TABLE


def test_frames_and_series_are_tables_too():
    series = pd.Series(TABLE.values, TABLE.years, name=TABLE.name)
    for given in (series, series.to_frame(), series.rename_axis("year").reset_index()):
        assert trend_table(given) == TABLE
    assert TABLE.at([1992, 1993]).tolist() == [1, 1.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,low,high\n1990,1,2\n1991,2,3", "line 1: expected two columns"),
        ("year,t\n1990,1\n1991\n1992,3", "line 3: expected two columns"),
        ("1990,warm\n1991,2\n1992,3", "line 1: 'warm' is not a number"),
        ("year,t\n1990.04,1\n1990.13,2", "line 2: '1990.04' is not a year"),
        ("year,t\n1990,1\n1990,2", "line 3: the year 1990 has a second"),
        ("year,t\n1990,1", "values for 1 year"),
        ("", "values for 0 year"),
        ("PK\x03\x04\0\0", "plain text"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(text, message, tmp_path):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        trend_table(tmp_path / "t.csv")


def test_settings_hold_the_content_so_that_a_workflow_refits_when_it_changes(tmp_path):
    path, keys = tmp_path / "t.csv", set()
    for value in (1, 2):
        path.write_text(f"1990,0\n2000,{value}")
        settings = ModelSettings(trend_with=path)
        path.unlink()
        assert settings.trend and ModelSettings.model_validate_json(settings.model_dump_json()) == settings
        keys.add(content_key(settings))
    assert len(keys) == 2
