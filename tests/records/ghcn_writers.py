"""Generated daily records, their maxima worked out plainly, and writers for each of NOAA's forms."""

import calendar
import datetime
import random
from collections import defaultdict

STATIONS = {"USC00000001": (-84.5, 33.25, 120.0), "USW00000002": (-86.125, 35.5, 45.5)}
ELEMENTS = ("PRCP", "TMAX", "TMIN")


def generate(seed, years=(1999, 2000)):
    """{(station, element, date): (tenths, quality flag)}, with gaps, flags and short months."""
    rng = random.Random(seed)
    records = {}
    for station in STATIONS:
        for element in ELEMENTS:
            for year in years:
                for month in range(1, 13):
                    gaps = rng.choice([0, 0, 0, 0.05, 0.15, 1]) if year == years[0] else 0
                    for day in range(1, calendar.monthrange(year, month)[1] + 1):
                        if rng.random() >= gaps:
                            value = rng.choice([0, rng.randint(0, 2500)])
                            value = value if element == "PRCP" else rng.randint(-300, 450)
                            flag = "X" if rng.random() < 0.01 else ""
                            records[station, element, datetime.date(year, month, day)] = value, flag
    return records


def monthly(records, elements=("PRCP", "TMAX"), extreme=max):
    """{(station, element, year, month): (value, days)}"""
    months = defaultdict(list)
    for (station, element, date), (value, flag) in records.items():
        if element in elements and not flag:
            months[station, element, date.year, date.month].append(value / 10)
    return {key: (extreme(values), len(values)) for key, values in months.items() if len(values) >= 25}


def found(data):
    columns = ["station", "variable", "year", "month", "value", "days"]
    rows = data.table[columns].astype(object).fillna(0).to_numpy().tolist()
    result = {tuple(row[:4]): tuple(row[4:]) for row in rows}
    assert len(result) == len(rows)
    return result


def dly(records):
    lines = defaultdict(lambda: ["-9999   "] * 31)
    for (station, element, date), (value, flag) in records.items():
        lines[f"{station}{date:%Y%m}{element}"][date.day - 1] = f"{value:5d}{' P'[value == 0]}{flag:1}7"
    return "".join(f"{start}{''.join(cells)}\n" for start, cells in sorted(lines.items()))


def by_station(records):
    return "".join(
        f"{s},{d:%Y%m%d},{e},{value},,{flag},7,0700\n" for (s, e, d), (value, flag) in records.items()
    )


def by_year(records):
    return by_station(dict(sorted(records.items(), key=lambda item: item[0][2])))


def mirror(records):
    return "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n" + by_station(records)


def joined_header(records):
    return "ID, YEAR/MONTH/DAY, ELEMENT, DATA VALUE, M-FLAG, Q-FLAG, S-FLAG, OBS-TIME" + by_station(records)


def _wide(records, header, start, cells):
    days = sorted({(station, date) for station, _, date in records})
    rows = [
        [start(s, d), *(cells(e, *records.get((s, e, d), (None, ""))) for e in ELEMENTS)] for s, d in days
    ]
    return header + "\n" + "".join(",".join(row) + "\n" for row in rows)


_WITH_ATTRIBUTES = ",".join(f'"{element}","{element}_ATTRIBUTES"' for element in ELEMENTS)


def access(records):
    return _wide(
        records,
        '"STATION","DATE","LATITUDE","LONGITUDE","ELEVATION","NAME",' + _WITH_ATTRIBUTES,
        lambda s, d: '"{0}","{1}","{3}","{2}","{4}","A TOWN, GA US"'.format(s, d, *STATIONS[s]),
        lambda _, value, flag: "," if value is None else f'"{value:5d}",",{flag},7"',
    )


def export(records, units):
    def cells(element, value, flag):
        if value is None:
            return ","
        standard = f"{value / 254:.4f}" if element == "PRCP" else f"{value * 0.18 + 32:.2f}"
        return f'"{standard if units == "standard" else value / 10}",",{flag},7,0700"'

    return _wide(
        records, '"STATION","NAME","DATE",' + _WITH_ATTRIBUTES, lambda s, d: f'"{s}","A TOWN","{d}"', cells
    )


def legacy(records):
    flags = "Measurement Flag,Quality Flag,Source Flag,Time of Observation"
    return _wide(
        records,
        "STATION,STATION_NAME,DATE," + ",".join(f"{element},{flags}" for element in ELEMENTS),
        lambda s, d: f"GHCND:{s},A TOWN GA US,{d:%Y%m%d}",
        lambda _, value, flag: f"{-9999 if value is None else value}, ,{flag:1},7,9999",
    )


def station_list(stations=STATIONS, states=("GA", "TN")):
    return "".join(
        f"{station} {lat:8.4f} {lon:9.4f} {elevation:6.1f} {state:2} "
        f"{'SAINT-RÉMY':30}     {'HCN' * (state == 'GA'):9}\n"
        for (station, (lon, lat, elevation)), state in zip(stations.items(), states, strict=True)
    )
