"""Kriging with external drift, of station statistics whose sampling variances are known.

    value(s) = drift(s)' beta + field(s) + nugget + sampling error,   cov(field) = sill exp(-distance / range)

The sill, range and nugget maximise the restricted likelihood (Patterson and Thompson 1971). Beyond BLOCK
stations, blocks of neighbours count as independent in it, so that the cost grows linearly.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from jlsgev.core.arrays import Floats, Ints

BLOCK = 500
TUNING_BLOCKS = 4
NEIGHBOURS = 100  # from which a place is predicted
LOG_BOUNDS = (-8, 3)  # about the start of the search


@dataclass(frozen=True)
class Places:
    xy: Floats
    drift: Floats  # (place, column), the constant included


def krige(known: Places, values: Floats, variances: Floats, wanted: Places) -> Floats:
    """The surface at the wanted places, without its nugget."""
    if not (spread := values.std()):
        return np.full(len(wanted.xy), values[0])
    centre = values.mean()
    values, variances = (values - centre) / spread, variances / spread**2
    blocks = _blocks(known.xy, np.arange(len(values)))
    extent = np.linalg.norm(np.ptp(known.xy, axis=0)) or 1.0

    def covariance(rows: Ints, distances: Floats, logs: Floats) -> Floats:
        sill, reach, nugget = np.exp(logs)
        return sill * np.exp(distances / -reach) + np.diag(nugget + variances[rows])

    def regress(logs: Floats, among: list[tuple[Ints, Floats]]) -> tuple[float, Floats]:
        """Minus twice the restricted log likelihood, and beta, by least squares on whitened data."""
        whitened, log_determinant = [], 0.0
        for rows, distances in among:
            root = linalg.cholesky(covariance(rows, distances, logs), lower=True, check_finite=False)
            whitened.append(linalg.solve_triangular(root, np.c_[known.drift[rows], values[rows]], lower=True))
            log_determinant += 2 * np.log(root.diagonal()).sum()
        design, target = np.hsplit(np.vstack(whitened), [-1])
        beta, _, rank, singular = np.linalg.lstsq(design, target[:, 0], rcond=1e-8)
        misfit = np.sum((target[:, 0] - design @ beta) ** 2)
        return misfit + log_determinant + 2 * np.log(singular[:rank]).sum(), beta

    measured = [(rows, cdist(known.xy[rows], known.xy[rows])) for rows in blocks]
    tuning = measured[:: -(-len(blocks) // TUNING_BLOCKS)]
    start = np.log([0.8, extent / 6, 0.1])
    logs = optimize.minimize(
        lambda logs: regress(logs, tuning)[0],
        start,
        method="L-BFGS-B",
        bounds=start[:, None] + LOG_BOUNDS,
        options={"ftol": 1e-6},
    ).x
    beta = regress(logs, measured)[1]

    residuals, surface = values - known.drift @ beta, wanted.drift @ beta
    sill, reach, _ = np.exp(logs)
    nearest = KDTree(known.xy).query(wanted.xy, np.arange(min(NEIGHBOURS, len(values))) + 1)
    for place, (away, rows) in enumerate(zip(*nearest, strict=True)):
        among = covariance(rows, cdist(known.xy[rows], known.xy[rows]), logs)
        surface[place] += sill * np.exp(away / -reach) @ np.linalg.solve(among, residuals[rows])
    return centre + spread * surface


def _blocks(xy: Floats, rows: Ints) -> list[Ints]:
    """Halve the stations across their longer side until each part is small enough."""
    if len(rows) <= BLOCK:
        return [rows]
    ordered = rows[np.argsort(xy[rows, np.ptp(xy[rows], axis=0).argmax()], kind="stable")]
    return [block for half in np.array_split(ordered, 2) for block in _blocks(xy, half)]
