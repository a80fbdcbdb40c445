"""The scenarios of the study, and the settings that all of them share."""

import csv
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, PositiveFloat, PositiveInt, ValidationError, model_validator

from jlsgev.core.errors import InputError
from jlsgev.core.resources import workflow_root
from jlsgev.core.settings import Strict, Varying

MOST_RANGES_PER_SIDE = 40  # bounds the grid on which fields are drawn


class Scenario(Strict):
    """A row of scenarios.tsv."""

    scenario: PositiveInt
    observed_one_in: PositiveInt  # variable 2 is observed at one training site in so many
    covariance: Literal["symmetric", "asymmetric"]
    varying: Varying


class GeneratorSettings(Strict):
    """The paper states the first six. The rest are assumptions: see docs/simulation.md."""

    model_config = ConfigDict(allow_inf_nan=False)

    training_sites: Annotated[int, Field(ge=2)] = 5000
    held_out_sites: PositiveInt = 5000
    years: PositiveInt = 10
    side: PositiveFloat = 5.0
    range: PositiveFloat = 1.0
    sill: PositiveFloat = 1.0
    smoothness: Annotated[float, Field(ge=1, le=5)] = 2.0  # rougher fields would lose variance between nodes
    shape: Annotated[float, Field(gt=-1, lt=1)] = 0.5
    location: float = 0.0  # the mean of the location field
    scale: PositiveFloat = 1.0  # the scale, or its median where it varies
    log_scale_sill: PositiveFloat = 1.0
    correlation: Annotated[float, Field(ge=-1, le=1)] = -0.995  # of the two fields, at the delay
    delay: tuple[float, float] = (0.5, 0.5)  # of asymmetric data
    location_gain: PositiveFloat = 2.0  # variable 2's amplitude over variable 1's, in asymmetric data
    log_scale_gain: PositiveFloat = 1.0
    storm_share: Annotated[float, Field(ge=0, le=1)] = 0.0  # of the variance of a year's Gaussian copula
    storm_range: PositiveFloat = 1.0

    @model_validator(mode="after")
    def _fits_on_a_grid(self) -> Self:
        reach = self.side + max(map(abs, self.delay))
        for key in ("range", "storm_range") if self.storm_share else ("range",):
            if not 1 / 2 <= reach / getattr(self, key) <= MOST_RANGES_PER_SIDE:
                low, high = reach / MOST_RANGES_PER_SIDE, 2 * reach
                raise ValueError(f"{key} must be between {low:g} and {high:g} for this side and delay")
        return self


def read_scenarios(path: Path | None = None) -> dict[int, Scenario]:
    """The scenarios by number; by default the paper's."""
    path = path or workflow_root() / "config" / "scenarios.tsv"
    try:
        rows = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines(), delimiter="\t")
    except (OSError, UnicodeError) as error:
        raise InputError(f"The scenario table {path} cannot be read: {error}") from None
    scenarios: dict[int, Scenario] = {}
    for row in rows:
        try:
            scenario = Scenario.model_validate(row)
        except ValidationError as error:
            problem = error.errors()[0]
            raise InputError(f"{path}, line {rows.line_num}, {problem['loc'][0]}: {problem['msg']}") from None
        if scenarios.setdefault(scenario.scenario, scenario) is not scenario:
            raise InputError(f"{path}, line {rows.line_num}: scenario {scenario.scenario} is listed twice.")
    if not scenarios:
        raise InputError(f"{path} lists no scenario.")
    return scenarios
