"""The years that an answer is for, and how fast levels change with the climate."""

import re
from typing import TypeAlias

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.core.errors import InputError
from jlsgev.model import gev
from jlsgev.model.terms.base import LOCATION
from jlsgev.model.terms.trend import DECADE, Trend
from jlsgev.posterior.annual import Blocks
from jlsgev.posterior.family import answer_for
from jlsgev.posterior.fitted import Posterior, VariablePosterior

LONGEST_LIFE = 1000  # years

# A year, a design life over which the extreme is taken, or None for the last year fitted
When: TypeAlias = float | range | None


def design_life(given: str | range | tuple[int, int]) -> range:
    """From 2031-2080 or (2031, 2080). Both years count."""
    ends = (given.start, given.stop - 1) if isinstance(given, range) and given.step == 1 else given
    text = "-".join(map(str, ends)) if isinstance(ends, tuple | list) else str(ends)
    found = re.fullmatch(r"\s*(\d{1,4})\s*[-–:]\s*(\d{1,4})\s*", text, re.ASCII)
    if not found or not 0 <= int(found[2]) - int(found[1]) < LONGEST_LIFE:
        raise InputError(
            f"A design life is its first and its last year, such as 2031-2080, and at most {LONGEST_LIFE:,} "
            f"years long; not {text}."
        )
    return range(int(found[1]), int(found[2]) + 1)


def stated_years(posterior: Posterior, name: str, when: When) -> Floats:
    """The durations of a family share their last year, so that their curve is of one climate."""
    if when is not None:
        return np.atleast_1d(when)
    return np.array([max(posterior[one].years[1] for one in answer_for(posterior, name).relatives)])


def block_design(variable: VariablePosterior, years: Floats) -> tuple[Floats, Floats]:
    """The time design of the distinct blocks in these years, and how often each occurs."""
    months = variable.terms.months
    design = variable.terms.time_design(np.repeat(years, len(months)), np.tile(months, len(years)))
    if len(years) == 1:
        return design, np.ones(len(design))
    design, counts = np.unique(design, axis=0, return_counts=True)
    return design, counts.astype(float)


def repeated(blocks: Blocks, counts: Floats) -> Blocks:
    """The maximum of n blocks with one GEV is a GEV too, of the same shape."""
    if (counts == 1).all():
        return blocks
    gumbel = np.log(counts)[:, None]
    shift = gev.from_gumbel(gumbel, 0, 1, blocks.shape).astype(np.float32)
    growth = np.exp(blocks.shape * gumbel).astype(np.float32)
    return Blocks(blocks.location + blocks.scale * shift, blocks.scale * growth, blocks.shape)


def trend_of(variable: VariablePosterior) -> Trend | None:
    return variable.terms.by_name.get(Trend.name)


def extrapolation(variable: VariablePosterior, years: Floats) -> str | None:
    """What to say if the years take the trend beyond what it was fitted to."""
    if (trend := trend_of(variable)) is None:
        return None
    first, last = variable.years
    fitted, wanted = trend.driver(np.arange(first, last + 1)), trend.driver(years)
    if fitted.min() <= wanted.min() and wanted.max() <= fitted.max():
        return None
    if trend.table is None:
        return f"trend extrapolated beyond {first}-{last}"
    return (
        f"{trend.table.name} extrapolated beyond its fitted range of {fitted.min():.4g} to {fitted.max():.4g}"
    )


def change_draws(variable: VariablePosterior) -> Floats:
    """Of every level, for a unit of the covariate or a decade: in percent under the log link."""
    trend = trend_of(variable)
    assert trend
    column = variable.terms.time_names.index(Trend.name)
    slope = variable.coefficients[:, LOCATION, column, variable.terms.columns["offset"][0]].astype(float)
    change = slope / trend.step * (1 if trend.table else DECADE)
    return (
        100 * np.expm1(variable.link.sign * change)
        if variable.link.name == "log"
        else variable.link.sign * change
    )
