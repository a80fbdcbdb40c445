import pytest

from jlsgev.core.durations import in_calendar_days, split_name, to_minutes, to_text, variable_name
from jlsgev.core.errors import InputError


@pytest.mark.parametrize(
    ("text", "minutes", "usual", "calendar"),
    [
        ("10min", 10, "10min", False),
        ("60 minutes", 60, "1h", False),
        ("1.5h", 90, "90min", False),
        ("24HR", 1440, "24h", False),
        ("3days", 4320, "3d", True),
        ("0.5d", 720, "12h", False),
    ],
)
def test_text_and_minutes(text, minutes, usual, calendar):
    assert (to_minutes(text), in_calendar_days(text)) == (minutes, calendar)
    assert to_text(minutes, calendar) == usual
    assert split_name(variable_name("total_rain", text)) == ("total_rain", minutes)


@pytest.mark.parametrize("text", ["", "0h", "6", "h", "-1h", "2m", "1h30min"])
def test_other_text_is_refused(text):
    with pytest.raises(InputError, match="not a duration"):
        to_minutes(text)


def test_names():
    assert variable_name("rain", "60 Minutes") == "rain_60min"
    assert split_name("rain_1d (mm)") == ("rain", 1440)
    assert [split_name(name) for name in ("PRCP", "24h", "wind_10m", "rain_0h")] == [None] * 4
