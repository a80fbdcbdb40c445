"""What is peculiar to one station: estimated where there is one, and drawn anew at any other place."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
from scipy.special import ndtr, stdtrit

from jlsgev.core.arrays import Floats
from jlsgev.model.terms.base import (
    MEAN,
    NEW,
    Adder,
    Block,
    Fitted,
    Situation,
    Spread,
    StationEffect,
    Target,
    Term,
    TermDraws,
)

DEGREES_OF_FREEDOM = 6  # of Student's t: heavy enough that one bad station does not bend its neighbours
FURTHEST_SCORE = 2.3  # new draws end at this normal score, for under the log link a t has no mean


@dataclass(frozen=True)
class SiteTerm(Term):
    name = "site_term"
    dimensions = {"site_effects": ("parameter", "term", "station"), "site_sd": ("parameter", "term")}  # noqa: RUF012
    heavy_tails: bool = False  # of the effects on the mean; those on the seasons are normal

    @classmethod
    def choose(cls, situation: Situation, earlier: Mapping[str, Any]) -> Self | None:
        return cls(situation.settings.local_field) if situation.settings.site_term else None

    def station_effects(self, situation: Situation, blocks: list[Block]) -> list[StationEffect]:
        """One for each quantity that varies over space."""
        effects = {}
        for block in blocks:
            if isinstance(block.prior, Spread):
                name = "site_sd" if block.time == MEAN else f"site_{block.prior.name}"
                heavy = self.heavy_tails and block.time == MEAN
                spread = (
                    Spread(name, block.parameter, 0.2, 1.2) if heavy else Spread(name, block.parameter, 0.2)
                )
                effect = StationEffect(block.parameter, spread, block.time, heavy)
                effects[block.parameter, block.time] = effect
        return list(effects.values())

    def keep(self, estimates: TermDraws) -> dict[str, Floats]:
        assert estimates.site_effects is not None
        return {"site_effects": estimates.site_effects, "site_sd": estimates.site_sd}

    def noise_streams(self, draws: Mapping[str, Floats]) -> list[str]:
        return [f"{parameter} {time}" for parameter, time in np.argwhere(draws["site_sd"][0] > 0)]

    def predictor(self, fitted: Fitted) -> Adder:
        effects, sd = fitted.draws["site_effects"], fitted.draws["site_sd"].astype(np.float32)

        def add(values: Floats, target: Target) -> None:
            known = np.flatnonzero(target.station != NEW)
            for parameter, time in np.argwhere(sd[0] > 0):
                noise = target.noise(f"{parameter} {time}")
                if self.heavy_tails and time == 0:
                    noise = np.interp(noise, *_student_scores()).astype(np.float32)
                effect = noise * sd[:, parameter, time]
                if len(known):
                    effect = np.broadcast_to(effect, (len(values), len(sd))).copy()
                    effect[known] = effects[:, parameter, time, target.station[known]].T
                values[:, parameter, time] += effect

        return add


@cache
def _student_scores() -> tuple[Floats, Floats]:
    """Normal scores, and the values of Student's t with the same chances."""
    normal = np.linspace(-FURTHEST_SCORE, FURTHEST_SCORE, 105)
    return normal, stdtrit(DEGREES_OF_FREEDOM, ndtr(normal))
