"""Simulated records are complete (site, year) tables, which makes them small to store."""

from pathlib import Path
from typing import Any

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.core.files import atomic
from jlsgev.core.maxima import ANNUAL, Maxima, Sites, Variable


def annual_variable(name: str, sites: Sites, values: Floats) -> Variable:
    site, year = np.indices(values.shape).reshape(2, -1)
    return Variable(name, sites, site, year + 1, np.full(values.size, ANNUAL), values.ravel())


def save_records(data: Maxima, path: Path) -> None:
    arrays: dict[str, Any] = {"names": [variable.name for variable in data.variables]}
    for variable in data.variables:
        name, sites = variable.name, variable.sites
        table = variable.value.reshape(len(sites), -1)
        arrays |= {f"ids{name}": sites.ids, f"xy{name}": sites.xy, f"values{name}": table}
    with atomic(path) as scratch:
        np.savez(scratch, **arrays)


def load_records(path: Path) -> Maxima:
    with np.load(path) as file:
        variables = [
            annual_variable(name, Sites(file[f"ids{name}"], file[f"xy{name}"]), file[f"values{name}"])
            for name in file["names"].tolist()
        ]
    return Maxima(tuple(variables), synthetic=True)
