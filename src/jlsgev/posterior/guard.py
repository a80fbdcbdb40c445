"""The last guard: hold a fit's levels against the stations' own records, and against what nature allows.

Its limits are wide. It is for levels that are absurd, and must be believed when it speaks.
"""

from dataclasses import replace

import numpy as np
from scipy.special import bdtr, bdtrc

from jlsgev.core.arrays import Bools, Floats, Ints, group_quantiles
from jlsgev.core.errors import listed
from jlsgev.core.maxima import Maxima, Sites, Variable
from jlsgev.model.quantities import physical_bounds
from jlsgev.posterior.extremes import annual_extremes
from jlsgev.posterior.fitted import Posterior
from jlsgev.posterior.predict import joint_levels, thinned

DRAWS = 32
PERIODS = (2, 10, 100)
SOUND_SHARES = (0.04, 0.2)  # of years past the 10-year level; ideally 0.1
CHANCE = 1e-4  # of a false alarm from any one check, if years were independent
LONG_RECORD = 15  # years
# The 100-year level lies about as far beyond a station's median year as the record of a long one does.
MOST_MARGINS = 3.0  # times further than that for the network's median station
MOST_MARGINS_AT_STATION = 12.0
MOST_RANGES = 10.0  # of all values, beyond the highest
HEAVIEST_SHAPE = 1.0


def with_faults(posterior: Posterior, data: Maxima) -> Posterior:
    """`data` are those that were fitted."""
    few, faults, names = thinned(posterior, DRAWS), [], [variable.name for variable in data.variables]
    by_network: dict[bytes, list[str]] = {}  # variables at the same stations share the work on their leads
    for name in names:
        by_network.setdefault(data[name].sites.ids.tobytes(), []).append(name)
    for group in by_network.values():
        # With a trend, the middle of the records stands for them all.
        year = float(np.round(np.mean(data[group[0]].year)))
        found = joint_levels(few, group, data[group[0]].sites, PERIODS, year, predictive=False)
        for name in group:
            if sentences := _check(posterior, data[name], found[name].estimate):
                faults.append((f"Do not trust the levels of {name}: {'; '.join(sentences)}.", (name,)))
    return replace(posterior, faults=tuple(faults))


def _check(posterior: Posterior, variable: Variable, levels: Floats) -> list[str]:
    """`levels` is (period, station)."""
    sign, units = -1 if variable.minima else 1, f" {variable.units}" * bool(variable.units)
    lowest, highest = physical_bounds(variable)
    if (impossible := ~((levels >= lowest) & (levels <= highest)).all(axis=0) | np.isinf(levels[-1])).any():
        example = levels[:, impossible].ravel()
        example = example[np.argmax(np.nan_to_num(np.abs(example - np.median(variable.value)), nan=np.inf))]
        return [
            f"they reach {example:,.4g}{units}, which is physically impossible, at "
            f"{_names(variable.sites, impossible)}"
        ]
    if (shape := posterior[variable.name].shape.mean()) >= HEAVIEST_SHAPE:
        return [
            f"its shape is {shape:.2f}, a tail so heavy that it has no mean; the records may be too short"
        ]
    # However short the records are, the whole network gives a measure.
    if (
        far := (sign * levels[-1] - np.max(sign * variable.value)) > MOST_RANGES * np.ptp(variable.value)
    ).any():
        return [f"they lie far beyond every record of the network at {_names(variable.sites, far)}"]
    site, _, extreme = annual_extremes(posterior, variable)
    if not len(site):
        return []
    extreme, levels = sign * extreme, sign * levels
    # Where most years are dry, a level of zero is right and says nothing about how often it is passed.
    dry = (levels[1] == 0) & posterior[variable.name].link.amount
    found = [
        _overall(extreme > levels[1, site], variable, dry[site]),
        _margins(site, extreme, levels[2], variable, sign, units),
        _by_station(site, extreme, levels, variable.sites),
    ]
    return [sentence for sentence in found if sentence]


def _overall(passed: Bools, variable: Variable, dry: Bools) -> str | None:
    """Neighbours share their years, so no more than a few stations count as independent."""
    if dry.all():
        return None
    share, count = passed[~dry].mean(), min((~dry).sum(), 20 * len(np.unique(variable.year)))
    chance = min(bdtr(np.ceil(share * count), count, 0.1), bdtrc(np.floor(share * count) - 1, count, 0.1))
    if SOUND_SHARES[0] <= share <= SOUND_SHARES[1] or chance > 10 * CHANCE:
        return None
    return f"the stations pass their 10-year level in {share:.1%} of years, not 10%"


def _margins(
    site: Ints, extreme: Floats, level: Floats, variable: Variable, sign: int, units: str
) -> str | None:
    median, record = group_quantiles(site, extreme, (0.5, 1))
    years, level = np.bincount(site), level[: len(median)]
    long = np.flatnonzero((years >= LONG_RECORD) & (record > median))
    if not len(long):
        return None
    margins = (level - median)[long] / (record - median)[long]
    if np.median(margins) <= MOST_MARGINS * (1 + 2 / len(long)):
        # One station's record may be low by chance, so it is also measured by the typical spread of its size.
        typical = np.median((record - median)[long] / np.abs(median[long]).clip(1e-12)) * np.abs(median[long])
        margins = (level - median)[long] / np.maximum((record - median)[long], typical / 2)
        if margins.max() <= MOST_MARGINS_AT_STATION:
            return None
    worst = long[margins.argmax()]
    return (
        f"they lie far beyond the records, as at {variable.sites.ids[worst]}, where the 100-year level is "
        f"{sign * level[worst]:,.4g}{units} and the record of {years[worst]} years is "
        f"{sign * record[worst]:,.4g}"
    )


def _by_station(site: Ints, extreme: Floats, levels: Floats, sites: Sites) -> str | None:
    """Stations that pass their 100-year level in year after year, or never reach their 2-year level."""
    years, least = np.bincount(site, minlength=len(sites)), CHANCE / len(sites)
    beyond, reached = (
        np.bincount(site, rows, len(sites))
        for rows in (extreme > levels[2, site], extreme >= levels[0, site])
    )
    too_mild = (beyond > 0.2 * years) & (bdtrc(beyond - 1, years, 0.02) < least)
    too_extreme = (reached == 0) & (0.5**years < least)
    if not (wrong := too_mild | too_extreme).any():
        return None
    return f"they contradict the records of {_names(sites, wrong)}"


def _names(sites: Sites, chosen: Bools) -> str:
    return listed(sites.ids[chosen])
