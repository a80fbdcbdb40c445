"""A follower takes a multiple of the whole surfaces of its leads, local fields and site terms included.

Variables are fitted from the densest to the sparsest, so the coupling is triangular.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from jlsgev.core.arrays import Floats, Ints
from jlsgev.model.family import same_stem
from jlsgev.model.terms.base import (
    LOCATION,
    PARAMETERS,
    Adder,
    Block,
    Fitted,
    Places,
    Situation,
    Spread,
    Target,
    Term,
)

MOST_LEADS = 3
MUCH_DENSER = 2  # times the stations
MOSTLY = 0.6  # of the variance
STATIONS_TO_JUDGE, LEAST_F = 20, 4.0  # about the 5% point of the F test of one regressor
# By parameter, the share and the log sd of a multiple's spread. The scale's is held tighter: where a lead's
# scale hardly varies, the storms that both variables saw would pass for a large multiple of it.
PRIORS = ((0.2, 1.0), (0.1, 0.7))


@dataclass(frozen=True)
class Coupling(Term):
    name = "coupling"
    leads: tuple[str, ...]
    # (lead, parameter): of the leads' surfaces over this variable's stations and the draws
    means: Floats
    sds: Floats

    @classmethod
    def choose(cls, situation: Situation, earlier: Mapping[str, Any]) -> Self | None:
        surfaces = {
            name: values
            for name, values in situation.places.leads.items()
            if name not in situation.barred_leads and not _unrelated_duration(situation, name)
        }
        if not surfaces or situation.settings.model == "independent":
            return None
        leads = _most_telling(situation, surfaces)
        means = np.array([surfaces[name].mean(axis=(0, 2), dtype=float) for name in leads])
        return cls(leads, means, np.array([surfaces[name].std(axis=(0, 2), dtype=float) for name in leads]))

    @property
    def width(self) -> int:
        return self.means.size

    def site_columns(self, places: Places) -> Floats:
        """The leads' posterior means, standardised."""
        surfaces = np.stack([places.leads[name].mean(axis=-1, dtype=float) for name in self.leads], axis=1)
        return ((surfaces - self.means) / self.sds).reshape(len(surfaces), -1)

    def blocks(self, situation: Situation, columns: Mapping[str, Ints]) -> list[Block]:
        """Each multiple has its own spread, so that one which the data do not show shrinks away."""
        by_lead = columns[self.name].reshape(len(self.leads), len(PARAMETERS), 1)
        return [
            Block(p, by_lead[index, p], Spread(f"lead{index + 1}_sd", p, *PRIORS[p], regression=True))
            for index in range(len(self.leads))
            for p in situation.varying
        ]

    def departures(self, places: Places, coefficients: Floats, fitted_to: Places | None = None) -> Floats:
        """(site, parameter, draw): how far the leads' draws move the follower, beyond their means.

        Those are the means in `fitted_to`, if the leads have moved since.
        """
        total = np.zeros_like(places.leads[self.leads[0]])
        for index, name in enumerate(self.leads):
            for p in range(len(PARAMETERS)):
                multiple = coefficients[:, p, 0, index * len(PARAMETERS) + p] / self.sds[index, p]
                mean = (fitted_to or places).leads[name][:, p].mean(axis=-1, keepdims=True)
                total[:, p] += multiple.astype(np.float32) * (places.leads[name][:, p] - mean)
        return total

    def predictor(self, fitted: Fitted) -> Adder:
        def add(values: Floats, target: Target) -> None:
            values[:, :, 0] += self.departures(target.places, fitted.coefficients)

        return add


def explained_by_a_lead(situation: Situation) -> bool:
    """Whether a much denser lead's location accounts for most of what the stations' means differ by."""
    if situation.settings.model == "independent" or len(situation.variable.sites) < STATIONS_TO_JUDGE:
        return False
    least = MUCH_DENSER * len(situation.variable.sites)
    leads = {
        name for name, count in situation.lead_stations.items() if count >= least
    } - situation.barred_leads
    return any(_misfit(situation, [name]) < (1 - MOSTLY) * _misfit(situation, []) for name in leads)


def _most_telling(situation: Situation, surfaces: Mapping[str, Floats]) -> tuple[str, ...]:
    """The leads whose locations best explain the stations' means, by forward selection."""
    if len(surfaces) <= MOST_LEADS:
        return tuple(surfaces)
    chosen: list[str] = []
    while len(chosen) < MOST_LEADS:
        others = (name for name in surfaces if name not in chosen)
        chosen.append(min(others, key=lambda name: _misfit(situation, [*chosen, name])))
    return tuple(chosen)


def _unrelated_duration(situation: Situation, name: str) -> bool:
    """Whether enough stations show that another duration says nothing of this one, as days may of minutes.

    Other variables are always kept, for they may be related at a delay.
    """
    count = len(situation.variable.sites)
    if count < STATIONS_TO_JUDGE or not same_stem(name, situation.variable.name):
        return False
    return _misfit(situation, []) < _misfit(situation, [name]) * (1 + LEAST_F / (count - 2))


def _misfit(situation: Situation, leads: Sequence[str]) -> float:
    """The weighted sum of squares that the leads' locations leave of the stations' means."""
    variable = situation.variable
    counts = np.bincount(variable.site, minlength=len(variable.sites))
    means = np.bincount(variable.site, variable.value, len(counts)) / np.maximum(counts, 1)
    if situation.link.name == "log":
        means = np.log(means + 1e-3 * means.mean())
    columns = [situation.places.leads[name][:, LOCATION].mean(axis=-1) for name in leads]
    weight = np.sqrt(counts)
    design = weight[:, None] * np.column_stack([np.ones(len(means)), *columns])
    return float(np.sum((weight * means - design @ np.linalg.lstsq(design, weight * means)[0]) ** 2))
