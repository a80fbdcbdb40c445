"""A small synthetic network with known levels, for the tests of what version 0.1.0 promised."""

import numpy as np
import pandas as pd

YEARS = range(1991, 2021)
# Two places between the stations, and the first station itself.
POINTS = pd.DataFrame(
    {
        "station": ["culvert", "bridge", "SYNTH000000"],
        "lon": [-83.6, -83.1, -84.0],
        "lat": [32.8, 32.3, 32.0],
        "elevation": [150.0, 120.0, 100.0],
    }
)
SCALES = {"rain": 15.0, "heat": 1.2, "frost": 2.0}
UNITS = {"rain": "mm", "heat": "°C", "frost": "°C"}


def stations(count=25):
    """A jittered grid in Georgia, whose first station is the last of POINTS."""
    rng, side = np.random.default_rng(0), int(np.ceil(count**0.5))
    row, column = np.divmod(np.arange(count), side)
    jitter = rng.uniform(0, 0.1, (2, count)) * (np.arange(count) > 0)
    return pd.DataFrame(
        {
            "station": [f"SYNTH{number:06d}" for number in range(count)],
            "lon": (-84 + 1.2 * column / (side - 1) + jitter[0]).round(3),
            "lat": (32 + 1.2 * row / (side - 1) + jitter[1]).round(3),
            "elevation": (100 + 1000 * jitter[0]).round(),
        }
    )


def location(variable, places):
    north = places["lat"] - 32.6
    return {"rain": 80 - 15 * north, "heat": 36 - north, "frost": -8 - 2 * north}[variable]


def true_level(variable, places, period):
    """Of annual Gumbel extremes; those of frost are minima."""
    reach = -SCALES[variable] * np.log(-np.log(1 - 1 / period))
    return location(variable, places) + (-reach if variable == "frost" else reach)


def extremes(*variables, count=25, monthly=False, years=YEARS):
    """One row for each station, variable and block. Heat is known at every other station."""
    rng, parts = np.random.default_rng(1), []
    for variable in variables:
        rows = stations(count)[:: 2 if variable == "heat" else 1]
        rows = rows.merge(pd.DataFrame({"variable": variable, "year": years}), how="cross")
        centre = 0.0
        if monthly:
            rows = rows.merge(pd.DataFrame({"month": range(1, 13)}), how="cross")
            centre = 0.5 * np.cos(rows["month"] * np.pi / 6) + 0.02 * (rows["year"] - 2005) - np.log(12)
        noise = SCALES[variable] * (centre + rng.gumbel(size=len(rows)))
        value = location(variable, rows) + (-noise if variable == "frost" else noise)
        parts.append(rows.assign(value=value.round(2), units=UNITS[variable]))
    return pd.concat(parts, ignore_index=True)
