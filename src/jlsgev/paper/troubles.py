"""Count the fits behind a number that failed or did not converge, so that every table can flag them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

UNCONVERGED, FAILED = "†", "‡"


@dataclass(frozen=True)
class Troubles:
    fits: int = 0
    failed: int = 0
    unconverged: int = 0

    @classmethod
    def of(cls, fits: pd.DataFrame) -> "Troubles":
        return cls(len(fits), int(fits["failed"].sum()), int(fits["unconverged"].sum()))

    @classmethod
    def total(cls, parts: Iterable["Troubles"]) -> "Troubles":
        counts = [(part.fits, part.failed, part.unconverged) for part in parts]
        return cls(*map(sum, zip(*counts, strict=True)))

    @property
    def marks(self) -> str:
        return UNCONVERGED * bool(self.unconverged) + FAILED * bool(self.failed)

    @property
    def columns(self) -> dict[str, int]:
        return {"failed": self.failed, "unconverged": self.unconverged}

    @property
    def note(self) -> str:
        total = f"of {self.fits:,} fits"
        parts = [
            f"{UNCONVERGED} {self.unconverged:,} {total} did not converge; their results are included.",
            f"{FAILED} {self.failed:,} {total} failed and have no result.",
        ]
        found = [text for text, count in zip(parts, (self.unconverged, self.failed), strict=True) if count]
        return " ".join(found) or f"Fits: {self.fits:,}, all converged."


def read_fits(path: Path) -> pd.DataFrame:
    """A fits.csv, with the columns `failed` and `unconverged`, which exclude one another."""
    fits = read_labelled(path)
    failed = fits["failure"].notna()
    return fits.assign(failed=failed, unconverged=~failed & ~fits["converged"])


def read_labelled(path: Path) -> pd.DataFrame:
    """Labels stay text, even `1` or `NA`; only an empty cell is missing."""
    labels = dict.fromkeys(["process", "variable", "months"], str)
    return pd.read_csv(path, dtype=labels, keep_default_na=False, na_values=[""])
