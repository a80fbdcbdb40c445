"""Proper scores of a predictive distribution: an equal mixture of GEVs, one for each posterior draw."""

import numpy as np

from jlsgev.core.arrays import Floats, Ints
from jlsgev.model import gev
from jlsgev.posterior.annual import block_rates, nonzero

VALUES_PER_CHUNK = 65_536
SMALLEST_DENSITY = 1e-12  # in units of the scale; smaller ones are redone in logarithms


class Mixtures:
    """One mixture for each cell (a site and block): `location` and `scale` are (cell, draw).

    Scores take observed values and the cell of each, so that those of one cell share its work.
    """

    def __init__(self, location: Floats, scale: Floats, shape: Floats) -> None:
        self.location, self.scale, self.shape = location, scale, nonzero(shape).astype(location.dtype)

    def ensemble(self) -> Floats:
        """(cell, member), sorted. Each draw gives the middle of one stratum of probability.

        Neighbouring strata go to neighbouring draws, so the errors of an antithetic pair cancel.
        """
        count = len(self.shape)
        standard = gev.quantile((np.arange(count) + 0.5) / count, 0, 1, self.shape)
        return np.sort(self.location + self.scale * standard.astype(self.location.dtype), axis=1)

    def crps(self, cell: Ints, value: Floats) -> Floats:
        """The CRPS of the ensemble, as `properscoring.crps_ensemble` gives it in quadratic time."""
        members, count = self.ensemble(), len(self.shape)
        centre = members[:, count // 2].copy()
        members -= centre[:, None]
        weights = ((2 * np.arange(count) + 1 - count) / count**2).astype(members.dtype)
        half_spread = np.einsum("cm,m->c", members, weights)
        offset = (value - centre[cell]).astype(members.dtype)
        error = np.empty(len(value))
        for rows in self._chunks(len(value)):
            distance = members.take(cell[rows], axis=0)
            distance -= offset[rows, None]
            error[rows] = np.einsum("vm->v", np.abs(distance, out=distance))
        return error / count - half_spread[cell]

    def log_score(self, cell: Ints, value: Floats) -> Floats:
        """Minus the log of the mean density; infinite for a value outside the support of every draw."""
        inverse_scale = 1 / self.scale
        rounded = value.astype(self.location.dtype)
        total = np.empty(len(value))
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            for rows in self._chunks(len(value)):
                weight = inverse_scale.take(cell[rows], axis=0)
                reduced = rounded[rows, None] - self.location.take(cell[rows], axis=0)
                reduced *= weight
                reduced *= self.shape
                rate, slope = block_rates(reduced, self.shape)
                slope *= np.exp(np.negative(rate, out=rate), out=rate)
                total[rows] = np.einsum("vm,vm->v", slope, weight)
            score = -np.log(total / len(self.shape))
        doubtful = np.flatnonzero(~(total * self.scale[cell, 0] > SMALLEST_DENSITY))
        for rows in self._chunks(len(doubtful)):
            score[doubtful[rows]] = self._careful_log_score(cell[doubtful[rows]], value[doubtful[rows]])
        return score

    def cdf(self, cell: Ints, value: Floats) -> Floats:
        chance = np.empty(len(value))
        for rows in self._chunks(len(value)):
            own = cell[rows]
            by_draw = gev.cdf(value[rows, None], self.location[own], self.scale[own], self.shape)
            chance[rows] = by_draw.mean(axis=1)
        return chance

    def _careful_log_score(self, cell: Ints, value: Floats) -> Floats:
        by_draw = gev.logpdf(value[:, None], self.location[cell].astype(float), self.scale[cell], self.shape)
        return np.log(len(self.shape)) - np.logaddexp.reduce(by_draw, axis=1)

    def _chunks(self, count: int) -> list[slice]:
        step = max(1, VALUES_PER_CHUNK // len(self.shape))
        return [slice(start, start + step) for start in range(0, count, step)]
