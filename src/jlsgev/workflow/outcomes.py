"""What became of a fit, as jobs hand it on."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict, TypeAdapter

from jlsgev.core.errors import InputError
from jlsgev.core.files import atomic


class Outcome(BaseModel):
    """The fields from `converged` to `e_bfmi` are the columns of fits.csv."""

    model_config = ConfigDict(ser_json_inf_nan="constants")

    labels: dict[str, int | str]  # which fit: its scenario and replicate or its case, its model and engine
    converged: bool = False
    rhat: float | None = None
    ess: float | None = None
    divergences: int | None = None
    seconds: float | None = None
    cpu_seconds: float | None = None
    delay_x: float | None = None
    delay_y: float | None = None
    failure: str = ""
    warnings: str = ""
    posterior: str = ""  # relative to the folder of fits.csv
    tail_ess: float | None = None
    tree_depth_hits: int | None = None
    e_bfmi: float | None = None
    faulty: bool = False  # its levels failed the check against the records
    scores: dict[str, dict[str, float]] = {}  # by variable and metric

    @property
    def name(self) -> str:
        return ", ".join(f"{label} {value}" for label, value in self.labels.items())

    def posterior_file(self, root: Path) -> Path:
        if not (path := root / self.posterior).exists():
            raise InputError(f"{path} was deleted. Fit it again with --forcerun fit_{root.name}.")
        return path


_OUTCOMES = TypeAdapter(list[Outcome], config=Outcome.model_config)


def save_outcomes(outcomes: list[Outcome], path: Path) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(_OUTCOMES.dump_json(outcomes, indent=1))


def load_outcomes(*paths: Path) -> list[Outcome]:
    return [outcome for path in paths for outcome in _OUTCOMES.validate_json(path.read_bytes())]
