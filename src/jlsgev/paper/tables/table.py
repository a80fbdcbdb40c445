"""A table as readers see it, in plain text, with the tidy numbers behind it."""

import math
from dataclasses import dataclass

import pandas as pd

from jlsgev.paper.estimates import Estimate

MISSING = "–"


@dataclass(frozen=True)
class Panel:
    """Each row holds the stubs, then each group's columns in turn."""

    stubs: list[str]
    groups: list[str]
    columns: list[str]  # under every group; none if each group is a single column
    rows: list[list[str]]
    title: str = ""

    @property
    def flat_header(self) -> list[str]:
        spanned = [f"{group} {column}" for group in self.groups for column in self.columns]
        return self.stubs + (spanned or self.groups)


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    title: str
    panels: list[Panel]
    notes: list[str]
    data: pd.DataFrame


def number(value: float, decimals: int = 3, signed: bool = False) -> str:
    if math.isnan(value):
        return MISSING
    form = ".2e" if abs(value) >= 1e7 else f",.{decimals}f"
    return format(value, "+" * signed + "z" + form).replace("-", "−")


def with_error(estimate: Estimate, decimals: int = 3, signed: bool = False, unit: float = 1) -> str:
    value = number(estimate.value / unit, decimals, signed)
    return value if math.isnan(estimate.se) else f"{value} ({number(estimate.se / unit, decimals)})"
