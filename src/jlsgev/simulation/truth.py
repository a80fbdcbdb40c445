"""The true GEV parameters of a data set, anywhere in its domain."""

from dataclasses import dataclass

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.core.maxima import Sites
from jlsgev.simulation.fields import Field, draw_fields
from jlsgev.simulation.settings import GeneratorSettings, Scenario

VARIABLES = ("1", "2")


@dataclass(frozen=True)
class Surfaces:
    """One variable's parameters at a list of points."""

    location: Floats
    scale: Floats
    shape: float

    def return_level(self, period: float) -> Floats:
        return self.from_gumbel(-np.log(-np.log(1 - 1 / period)))

    def from_gumbel(self, y: Floats) -> Floats:
        """The values with the same chances as standard Gumbel variates. No fitting code makes the truth."""
        return self.location + self.scale * (np.expm1(self.shape * y) / self.shape if self.shape else y)


@dataclass(frozen=True)
class Truth:
    settings: GeneratorSettings
    asymmetric: bool
    location_fields: tuple[Field, Field]  # variable 1's, and the part of variable 2's that is its own
    log_scale_fields: tuple[Field, Field] | None

    def at(self, name: str, xy: Floats) -> Surfaces:
        settings = self.settings
        location = self._surface(name, xy, self.location_fields, settings.sill, settings.location_gain)
        log_scale: Floats = np.zeros(len(xy))
        if fields := self.log_scale_fields:
            log_scale = self._surface(name, xy, fields, settings.log_scale_sill, settings.log_scale_gain)
        return Surfaces(settings.location + location, settings.scale * np.exp(log_scale), settings.shape)

    def grid(self, cells: int = 100) -> Sites:
        """Cell centres over the domain. Values at them reshape to (y, x), as images want."""
        axis = (np.arange(cells) + 0.5) * self.settings.side / cells
        xy = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        return Sites(np.array([f"cell{index}" for index in range(len(xy))]), xy)

    def _surface(
        self, name: str, xy: Floats, fields: tuple[Field, Field], sill: float, gain: float
    ) -> Floats:
        lead, follower_only = fields
        if VARIABLES.index(name) == 0:
            return np.sqrt(sill) * lead(xy)
        delayed, amplitude = (xy + self.settings.delay, gain) if self.asymmetric else (xy, 1.0)
        correlation = self.settings.correlation
        mixed = correlation * lead(delayed) - np.sqrt(1 - correlation**2) * follower_only(delayed)
        return amplitude * np.sqrt(sill) * mixed


def draw_truth(scenario: Scenario, settings: GeneratorSettings, rng: np.random.Generator) -> Truth:
    asymmetric = scenario.covariance == "asymmetric"
    shifts = (0.0, *settings.delay) if asymmetric else (0.0,)
    extent = (min(shifts), settings.side + max(shifts), settings.range, settings.smoothness)
    location = draw_fields(*extent, rng)
    log_scale = draw_fields(*extent, rng) if scenario.varying == "location_scale" else None
    return Truth(settings, asymmetric, location, log_scale)
