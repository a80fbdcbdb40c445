"""Symmetric positive definite matrices through their lower Cholesky factor. Failure is a LinAlgError."""

import numpy as np
from scipy.linalg import lapack, solve_triangular

from jlsgev.core.arrays import Floats


def cholesky(matrix: Floats) -> Floats:
    factor, failed = lapack.dpotrf(matrix.T, lower=True)  # the transpose is in LAPACK's memory order
    if failed or not np.isfinite(factor[-1, -1]):
        raise np.linalg.LinAlgError("The matrix is not positive definite.")
    return factor


def solve(factor: Floats, right: Floats) -> Floats:
    return lapack.dpotrs(factor, right, lower=True)[0]


def solve_lower(factor: Floats, right: Floats, transposed: bool = False) -> Floats:
    return solve_triangular(factor, right, lower=True, trans=int(transposed), check_finite=False)


def inverse(factor: Floats) -> Floats:
    lower = lapack.dpotri(factor, lower=True)[0]
    full = lower + lower.T
    np.fill_diagonal(full, lower.diagonal())
    return full


def eigen_root(matrix: Floats) -> Floats:
    """A root of a matrix that may be singular. Its columns grow in size."""
    variances, axes = np.linalg.eigh(matrix)
    return axes * np.sqrt(np.maximum(variances, 0))


def half_log_determinant(factor: Floats) -> float:
    return float(np.log(factor.diagonal()).sum())
