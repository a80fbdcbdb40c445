"""Find data that a GEV model cannot describe. Each finding is an error or a warning that names its cause."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jlsgev.core.arrays import Floats, Strings
from jlsgev.core.errors import InputError
from jlsgev.core.maxima import ANNUAL, Variable
from jlsgev.inference.laplace.likelihood import Likelihood
from jlsgev.model import gev

FEWEST_PLACES, FEW_PLACES = 5, 15
FEWEST_VALUES = 30
STUCK_BLOCKS = 8  # a record this long that never changes is a fault of the instrument or the file
MANY_TIES, TOO_MANY_TIES = 0.2, 0.5
OUTLIER_CHANCE = 1e-4  # of so extreme a value anywhere in the data
GROSSLY_LOW = -12  # robust sds from the median of all values
IRREGULAR_SHAPE = -0.5


def listed(ids: Strings | Sequence[str], most: int = 5) -> str:
    return ", ".join(ids[:most]) + (f" and {len(ids) - most} more" if len(ids) > most else "")


def screen(variable: Variable, warnings: list[str]) -> Variable:
    """The variable as it can be fitted."""
    name = variable.name
    if not np.isfinite(variable.value).all():
        stations = variable.sites.ids[np.unique(variable.site[~np.isfinite(variable.value)])]
        raise InputError(f"{name} has missing or infinite values at {listed(stations)}.")
    if (variable.month == ANNUAL).any() and (variable.month != ANNUAL).any():
        raise InputError(f"{name} mixes annual blocks with shorter ones; give one kind.")
    if len(variable.value) < FEWEST_VALUES:
        raise InputError(
            f"{name} has only {len(variable.value)} values; a fit needs at least {FEWEST_VALUES}."
        )

    distinct, counts = np.unique(variable.value, return_counts=True)
    share = counts.max() / counts.sum()
    ties = f"{share:.0%} of the values of {name} are the same ({distinct[counts.argmax()]:g})"
    if share >= TOO_MANY_TIES:
        raise InputError(
            f"{ties}, which no GEV distribution describes. If they are dry months, use annual blocks."
        )
    if share >= MANY_TIES:
        warnings.append(f"{ties}. The GEV is continuous, so the fit may be poor; longer blocks may help.")

    variable = _without_stuck_records(variable, warnings)
    observed = np.flatnonzero(np.bincount(variable.site))
    places = len(np.unique(variable.sites.xy[observed], axis=0))
    if places < FEWEST_PLACES:
        raise InputError(
            f"{name} has usable stations at too few places ({places}); a fit needs at least {FEWEST_PLACES}."
        )
    if places < FEW_PLACES:
        warnings.append(
            f"{name} has stations at only {places} places, so levels between them lean on the priors."
        )
    if places < len(observed):
        warnings.append(
            f"{len(observed)} stations of {name} share {places} coordinates; each counts as a record."
        )
    return variable


def _without_stuck_records(variable: Variable, warnings: list[str]) -> Variable:
    sites = len(variable.sites)
    example = np.zeros(sites)
    example[variable.site] = variable.value
    changes = np.bincount(variable.site, variable.value != example[variable.site], sites)
    stuck = (changes == 0) & (np.bincount(variable.site, minlength=sites) >= STUCK_BLOCKS)
    if not stuck.any():
        return variable
    warnings.append(
        f"{variable.name} is constant at {listed(variable.sites.ids[stuck])}; the fit leaves that out."
    )
    rows = ~stuck[variable.site]
    return replace(
        variable, **{name: getattr(variable, name)[rows] for name in ("site", "year", "month", "value")}
    )


def describe_value(variable: Variable, row: int) -> str:
    when = f"{variable.year[row]}" + ("" if variable.month[row] == ANNUAL else f"-{variable.month[row]:02d}")
    return f"{variable.value[row]:g} at {variable.sites.ids[variable.site[row]]} in {when}"


def describe_extremes(variable: Variable) -> str:
    lowest, highest = (
        describe_value(variable, int(row)) for row in (variable.value.argmin(), variable.value.argmax())
    )
    return f"{variable.name} runs from {lowest} to {highest}"


def review(likelihood: Likelihood, channels: Floats, warnings: list[str]) -> None:
    """Warn of what only shows once the model is fitted."""
    variable = likelihood.variable
    location, log_scale, shape = likelihood.cell_parameters(channels)
    z = np.concatenate([z for _, z in likelihood.residuals(location, log_scale)])
    chance = OUTLIER_CHANCE / len(z)
    low, high = gev.quantile([chance, 1 - chance], 0, 1, shape)
    # A gross error can hide by inflating its own station's scale, so measure it by the whole network's too.
    gross = (likelihood.values < GROSSLY_LOW) | (
        likelihood.values > 2 * gev.quantile(1 - chance, 0, 1, max(shape, 0))
    )
    outliers = np.flatnonzero((z < low) | (z > high) | gross)
    if outliers.size:
        worst = likelihood.order[outliers[np.argsort(-np.abs(likelihood.values[outliers]))]]
        examples = "; ".join(describe_value(variable, row) for row in worst[:3])
        warnings.append(
            f"Outliers in {variable.name}: {outliers.size} of its values lie far from all the rest "
            f"({examples}). If they are errors, remove them, for they distort every level."
        )
    if shape < IRREGULAR_SHAPE:
        warnings.append(
            f"The shape of {variable.name} is {shape:.2f}. Below {IRREGULAR_SHAPE} intervals are unreliable; "
            "the usual causes are pooled seasons, a capped instrument and low outliers."
        )
