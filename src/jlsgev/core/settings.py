"""What to fit and how. The defaults suit real data; `PAPER_TERMS` gives the published model."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Auto = Literal["auto"]
ModelName = Literal["asymmetric", "symmetric", "independent", "full_gp"]
Varying = Literal["location", "location_scale"]
Engine = Literal["laplace", "nuts"]


class Strict(BaseModel):
    """Settings that refuse unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class TermSettings(Strict):
    """The terms that every dependence model shares."""

    shape: Literal["free", "positive"] = "free"
    basis: Literal["bisquare", "eigen"] = "bisquare"
    levels: Annotated[int, Field(ge=1, le=5)] | Auto = "auto"
    ring: bool | Auto = "auto"  # a ring of knots outside the domain
    seasons: Annotated[int, Field(ge=0, le=5)] | Auto = "auto"  # harmonics of the year
    seasons_vary: bool = True  # their amplitude and phase vary over space
    covariates: tuple[str, ...] | Auto = "auto"  # auto: elevation, where the stations have it
    trend: bool = False  # linear in time, in the location
    site_term: bool = True  # variation too fine for the basis
    shared_storms: bool = True  # widen the posterior for dependence within a year
    prior_sd: Annotated[float, Field(gt=0)] = 10.0  # of offsets, shapes and coregionalization terms


class ModelSettings(TermSettings):
    model: ModelName = "asymmetric"
    varying: Varying = "location_scale"


class SamplerSettings(Strict):
    """Both engines return `chains` x `draws` draws; the rest concerns nuts alone."""

    engine: Engine = "nuts"
    chains: Annotated[int, Field(ge=1)] = 2
    draws: Annotated[int, Field(ge=10)] = 1000
    warmup: Annotated[int, Field(ge=20)] = 100
    target_acceptance: Annotated[float, Field(gt=0, lt=1)] = 0.85


PAPER_TERMS: dict[str, Any] = {
    "shape": "positive",
    "levels": 3,
    "ring": False,
    "seasons": 0,
    "covariates": (),
    "site_term": False,
    "shared_storms": False,
}
