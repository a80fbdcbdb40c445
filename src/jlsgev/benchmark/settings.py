"""What the benchmark runs. docs/performance.md describes each case."""

import os
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from jlsgev.core.limits import MOST_DRAWS
from jlsgev.core.settings import BOLD_ACCEPTANCE, SamplerSettings, Strict

R_SCRIPT = Path(__file__).with_name("gevlss.R")
GP_SITES = "sites-"  # starts the name of a case in which the full Gaussian process is sampled
SMALL = "small"  # the case in which plain Stan runs to its end
_METHODS = {
    "location": ("laplace", "nuts", "plain_stan"),
    "location-scale": ("laplace", "nuts", "plain_stan"),
    SMALL: ("nuts", "plain_stan"),
    "variable-1": ("laplace", "mgcv"),
    "variable-1-fine": ("laplace",),
    "variable-1-defaults": ("laplace",),
    "scoring-location": ("score",),
    "scoring-location-scale": ("score",),
    "gradient": ("nuts",),
    "four-levels": ("laplace", "nuts"),
    "network": ("laplace", "nuts"),
    "network-x10": ("laplace",),
    "network-defaults": ("laplace",),
}
_PROGRAMS = {"nuts": "jlsgev", "plain_stan": "plain", "full_gp": "full_gp"}


class TimedSampling(SamplerSettings):
    """A class of its own, so that setting one key leaves the others at these defaults."""

    draws: Annotated[int, Field(ge=10, le=MOST_DRAWS)] = 1500
    target_acceptance: Annotated[float, Field(gt=0, lt=1)] = BOLD_ACCEPTANCE
    extend: bool = False


class BenchmarkSettings(Strict):
    skip: tuple[str, ...] = ()  # cases, methods, or case/method
    observed_one_in: Literal[10, 15, 25, 35, 50] = 10
    sampler: TimedSampling = TimedSampling()
    plain_seconds: PositiveInt = 150  # CPU time after which plain Stan is stopped
    plain_sites: Annotated[int, Field(ge=50, le=2000)] = 250  # of variable 1, in the small case
    full_gp_sites: tuple[Annotated[int, Field(ge=25, le=330)], ...] = (25, 50, 100)  # of variable 1
    network: Path | None = None  # NOAA's inventory of the stations whose places are used
    network_values: PositiveInt = 2_000_000
    network_seconds: PositiveInt = 600  # CPU time after which a chain is stopped

    def jobs(self) -> list[tuple[str, str]]:
        """Each case and method that is to be run."""
        return [job for job in self._all_jobs() if not {*job, "/".join(job)} & set(self.skip)]

    def inventory(self) -> Path | None:
        if self.network:
            return self.network
        usual = Path(os.environ.get("JLSGEV_SHARED", "../shared"), "data/network/ghcnd-inventory.txt.gz")
        return usual if usual.is_file() else None

    def _all_jobs(self) -> list[tuple[str, str]]:
        small = {f"{GP_SITES}{sites}": ("full_gp",) for sites in sorted(self.full_gp_sites)}
        return [(case, method) for case, methods in (_METHODS | small).items() for method in methods]

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        known = {name for job in self._all_jobs() for name in (*job, "/".join(job))}
        if unknown := set(self.skip) - known:
            names = ", ".join(sorted(name for name in known if "/" not in name))
            raise ValueError(f"skip names {min(unknown)}, which is none of {names}")
        if self.network and not self.network.is_file():
            raise ValueError(f"network names {self.network}, which is not a file")
        return self


def method_programs(method: str) -> list[str]:
    return [_PROGRAMS[method]] if method in _PROGRAMS else []
