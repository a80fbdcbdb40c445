"""Intensity, duration and frequency, for variables that are depths over several durations."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jlsgev.core.durations import split_name
from jlsgev.posterior.fitted import Posterior
from jlsgev.products.atlas import PARTS, Atlas

DEPTH_UNITS = {"", "mm", "cm", "in", "inch", "inches"}
DRAWN_PERIODS = (2, 10, 100)
MOST_LABELS = 6  # on an axis of durations


@dataclass(frozen=True)
class Family:
    """Variables that share a stem and units, in order of duration."""

    stem: str
    units: str
    names: tuple[str, ...]
    minutes: tuple[float, ...]

    @property
    def rate_units(self) -> str:
        return f"{self.units}/h" if self.units else "per hour"

    @property
    def labels(self) -> list[str]:
        """The durations as the names have them, for 1d is not 24h."""
        return [name[len(self.stem) + 1 :].split("(")[0].split("[")[0].strip() for name in self.names]

    @property
    def labelled(self) -> list[int]:
        """The durations that lie far enough apart on a logarithmic axis to be named on it."""
        position, kept = np.log(self.minutes), [0]
        for index in range(1, len(position)):
            if position[index] - position[kept[-1]] > np.ptp(position) / (MOST_LABELS + 0.5):
                kept.append(index)
        return kept


def families(posterior: Posterior) -> list[Family]:
    """Flows and temperatures over several days are no depths, and have no intensity."""
    members = defaultdict(list)
    for variable in posterior.variables:
        if (
            (split := split_name(variable.name))
            and variable.units.lower() in DEPTH_UNITS
            and not variable.minima
        ):
            members[split[0], variable.units].append((split[1], variable.name))
    return [
        Family(
            stem,
            units,
            tuple(name for _, name in sorted(found)),
            tuple(sorted(length for length, _ in found)),
        )
        for (stem, units), found in members.items()
        if len({length for length, _ in found}) > 1
    ]


def idf_table(atlas: Atlas, family: Family) -> pd.DataFrame:
    """Every duration at each station that records any of them."""
    stations = np.unique(np.concatenate([atlas.measured(name) for name in family.names]))
    periods, tables = atlas.settings.periods, []
    for name, label, minutes in zip(family.names, family.labels, family.minutes, strict=True):
        depths = atlas.at_stations.at(name, periods, 0)[..., stations].swapaxes(1, 2).reshape(len(PARTS), -1)
        table = pd.DataFrame({"station": np.repeat(atlas.stations.ids[stations], len(periods))})
        table = table.assign(
            variable=name, duration=label, minutes=minutes, period=np.tile(periods, len(stations))
        )
        for quantity, factor in (("depth", 1), ("intensity", 60 / minutes)):
            for part, values in zip(PARTS, depths, strict=True):
                table[quantity if part == "estimate" else f"{quantity}_{part}"] = factor * values
        table["units"] = family.units
        table["recorded"] = np.repeat(np.isin(stations, atlas.measured(name)), len(periods))
        table["note"] = np.repeat(np.array(atlas.station_notes[name])[stations], len(periods))
        tables.append(table)
    return pd.concat(tables).sort_values("station", kind="stable", ignore_index=True)
