"""Variables that are one amount over several durations, such as rain_1h and rain_24h, and what binds them.

A longer window holds a shorter one, so its depth is no less. It is made of shorter ones, so its intensity is
no more (Koutsoyiannis et al. 1998).
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.core.durations import MINUTES_IN_DAY, in_calendar_days, split_name
from jlsgev.core.maxima import Variable
from jlsgev.model.quantities import is_amount

MARGIN = 1e-4  # off both limits of the slope of log depth on log duration, so that rounding passes neither
# How far typical records may break the limits before the names or units are taken to be wrong
SLACK_IN_SHARED_BLOCKS, SLACK_BETWEEN_NETWORKS = 1.15, 1.5
FEWEST_SHARED_BLOCKS = 20
MORE_STATIONS, MORE_VALUES = 0.2, 1.25  # than a duration has, for another one to be worth following

_MILLIMETRES = {"mm": 1, "cm": 10, "m": 1000, "in": 25.4, "inch": 25.4, "inches": 25.4}
_MINUTES = {"s": 1 / 60, "min": 1, "h": 60, "hr": 60, "hour": 60, "d": 1440, "day": 1440}
_UNITS = re.compile(
    rf"({'|'.join(_MILLIMETRES)})(?:(?: ?/ ?| per |[ .])({'|'.join(_MINUTES)})(?:\^?-1|⁻¹)?)?"
)


@dataclass(frozen=True)
class Member:
    name: str
    minutes: float
    calendar_days: bool  # 1d, as against a sliding 24h
    unit: float = 1.0  # its units in those of the family's first member, time aside
    per_minutes: float = 0.0  # 60 if it is an intensity per hour, and 0 if it is a total

    @property
    def to_depth(self) -> float:
        """The factor from its values to totals, in the family's `units`."""
        return self.unit * (self.minutes / self.per_minutes if self.per_minutes else 1)


@dataclass(frozen=True)
class Family:
    stem: str
    units: str | None  # of depth, maybe ""; None for what has no depth, such as a flow
    members: tuple[Member, ...]  # in the order of fitting, the best observed first

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        return cls(stored["stem"], stored["units"], tuple(Member(**member) for member in stored["members"]))

    @property
    def names(self) -> tuple[str, ...]:
        """From the shortest duration to the longest."""
        ordered = sorted(self.members, key=lambda member: (member.minutes, not member.calendar_days))
        return tuple(member.name for member in ordered)

    def __getitem__(self, name: str) -> Member:
        return next(member for member in self.members if member.name == name)

    @cached_property
    def ratios(self) -> Floats:
        """(member, member): the most that the first one's depth can be, in multiples of the second's."""
        ratios = np.array([[_largest_ratio(a, b) for b in self.members] for a in self.members])
        for via in range(len(ratios)):  # limits that follow from others (Floyd and Warshall)
            ratios = np.minimum(ratios, np.outer(ratios[:, via], ratios[via]))
        return ratios


def same_stem(first: str, second: str) -> bool:
    """Whether two names are durations of one thing."""
    a, b = split_name(first), split_name(second)
    return bool(a and b and a[0] == b[0])


def member_named(name: str) -> Member:
    """`name` must end in a duration."""
    split = split_name(name)
    assert split
    return Member(name, split[1], in_calendar_days(re.split(r"[(\[]", name[len(split[0]) + 1 :])[0]))


def _largest_ratio(first: Member, second: Member) -> float:
    ratio = first.minutes / second.minutes
    if ratio == 1 and second.calendar_days and not first.calendar_days:
        return 1 + MINUTES_IN_DAY / first.minutes  # a sliding window reaches into one more day
    return float(ratio ** (1 - MARGIN if ratio > 1 else MARGIN))


def next_to(minutes: float, lengths: Sequence[float]) -> list[float]:
    """The nearest length on each side that has one."""
    below, above = [one for one in lengths if one <= minutes], [one for one in lengths if one >= minutes]
    return sorted(below)[-1:] + sorted(above)[:1]


def unhelpful_durations(variable: Variable, earlier: Sequence[Variable]) -> frozenset[str]:
    """The other durations of its stem that it should not follow: all but the nearest that know more.

    One from the same gauges and years saw the same storms. Following it would add nothing, and would put
    the smoothing that suits that duration in place of the one that suits this.
    """
    if not (siblings := [one for one in earlier if same_stem(one.name, variable.name)]):
        return frozenset()
    lengths = {one.name: member_named(one.name).minutes for one in siblings if _knows_more(one, variable)}
    nearest = next_to(member_named(variable.name).minutes, list(lengths.values()))
    return frozenset(one.name for one in siblings if lengths.get(one.name) not in nearest)


def _knows_more(lead: Variable, follower: Variable) -> bool:
    other_stations = len(np.setdiff1d(lead.sites.ids, follower.sites.ids))
    return other_stations > MORE_STATIONS * len(follower.sites) or len(lead.value) > MORE_VALUES * len(
        follower.value
    )


def find_families(variables: Sequence[Variable], warnings: list[str]) -> tuple[Family, ...]:
    """`variables` are in the order of fitting. Minima and temperatures obey other limits, and form none."""
    by_stem = defaultdict(list)
    for variable in variables:
        if (split := split_name(variable.name)) and not variable.minima and is_amount(variable):
            by_stem[split[0]].append(variable)
    found = (_family(stem, group, warnings) for stem, group in by_stem.items() if len(group) > 1)
    return tuple(family for family in found if len(family.members) > 1)


def _family(stem: str, variables: list[Variable], warnings: list[str]) -> Family:
    """Names alone are not believed: limits put on what is no such amount would ruin its levels."""
    first, kept = variables[0], list[tuple[Variable, Member]]()
    per_minutes = 60.0 * _look_like_means(variables)
    for variable in variables:
        if (member := _member(variable, first, per_minutes)) is None:
            problem = f"its units ({variable.units or 'none'}) do not convert to those of {first.name}"
        elif clash := next((one for one in kept if _contradict((variable, member), one)), None):
            problem = f"its records and those of {clash[0].name} cannot both be right in their units"
        else:
            kept.append((variable, member))
            continue
        warnings.append(
            f"{variable.name} is not kept in order with the other durations of {stem}, for {problem}. "
            "Its levels may cross theirs."
        )
    length = _UNITS.fullmatch(first.units.strip().lower())
    units = length[1] if length else None if first.units else ""
    return Family(stem, units, tuple(member for _, member in kept))


def _member(variable: Variable, first: Variable, per_minutes: float) -> Member | None:
    """`per_minutes` stands in where the units do not tell a total from a mean."""
    units, wanted = (one.units.strip().lower() for one in (variable, first))
    unit = 1.0
    if (given := _UNITS.fullmatch(units)) and (common := _UNITS.fullmatch(wanted)):
        unit, per_minutes = _MILLIMETRES[given[1]] / _MILLIMETRES[common[1]], _MINUTES.get(given[2], 0)
    elif units != wanted:
        return None
    return replace(member_named(variable.name), unit=unit, per_minutes=float(per_minutes))


def _look_like_means(variables: list[Variable]) -> bool:
    """Totals grow with the duration, and means fall."""
    alike = [variable for variable in variables if variable.units == variables[0].units]
    alike.sort(key=lambda variable: member_named(variable.name).minutes)
    return _typical_ratio(alike[-1], alike[0])[0] < 1


def _contradict(first: tuple[Variable, Member], second: tuple[Variable, Member]) -> bool:
    (a, b), (ratio, slack) = (first[1], second[1]), _typical_ratio(first[0], second[0])
    ratio *= a.to_depth / b.to_depth
    return not 1 / (slack * _largest_ratio(b, a)) <= ratio <= slack * _largest_ratio(a, b)


def _typical_ratio(first: Variable, second: Variable) -> tuple[float, float]:
    """Of their values, in the same blocks at the same stations if there are enough, and its slack."""
    ids = np.union1d(first.sites.ids, second.sites.ids)
    blocks = [
        (np.searchsorted(ids, one.sites.ids)[one.site] * 10_000 + one.year) * 13 + one.month
        for one in (first, second)
    ]
    _, a, b = np.intersect1d(blocks[0], blocks[1], return_indices=True)
    if (wet := (first.value[a] > 0) & (second.value[b] > 0)).sum() >= FEWEST_SHARED_BLOCKS:
        return float(np.median(first.value[a][wet] / second.value[b][wet])), SLACK_IN_SHARED_BLOCKS
    medians = [np.median(one.value[one.value > 0]) for one in (first, second)]
    return float(medians[0] / medians[1]), SLACK_BETWEEN_NETWORKS
