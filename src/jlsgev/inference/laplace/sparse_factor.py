"""The Cholesky factor of the local field's posterior precision."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from jlsgev.core import linalg
from jlsgev.core.arrays import Floats

LARGEST_DENSE = 1600  # up to here LAPACK's pace outweighs the zeros
COLUMNS_PER_SOLVE = 64  # more fall out of the cache


class SparseFactor:
    """`matrix[i, j] = (L L')[position[i], position[j]]`. SuperLU without pivoting gives `L D L'`."""

    def __init__(self, matrix: sparse.csc_array) -> None:
        try:
            self._factors = splu(
                matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
            )
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from error
        self.position, self._pivots = self._factors.perm_c, self._factors.U.diagonal()
        if not (self._pivots > 0).all() or (self._factors.perm_r != self.position).any():
            raise np.linalg.LinAlgError("The matrix is not positive definite.")

    @cached_property
    def lower(self) -> sparse.csc_array:
        return sparse.csc_array(self._factors.L @ sparse.diags_array(np.sqrt(self._pivots)))

    def solve(self, right: Floats) -> Floats:
        if right.ndim == 1:
            return self._factors.solve(right)
        solution = np.empty(right.shape)
        for start in range(0, right.shape[1], COLUMNS_PER_SOLVE):
            part = slice(start, start + COLUMNS_PER_SOLVE)
            solution[:, part] = self._factors.solve(np.asfortranarray(right[:, part], float))
        return solution

    def colour(self, noise: Floats) -> Floats:
        """From standard normal values to those whose covariance is the inverse of the matrix."""
        return self.solve((self.lower @ noise)[self.position])


class DenseFactor:
    def __init__(self, matrix: sparse.csc_array) -> None:
        self._lower = linalg.cholesky(matrix.toarray().T)

    def solve(self, right: Floats) -> Floats:
        return linalg.solve(self._lower, right)

    def colour(self, noise: Floats) -> Floats:
        return linalg.solve_lower(self._lower, noise, transposed=True)


def factorise(matrix: sparse.csc_array) -> SparseFactor | DenseFactor:
    return (DenseFactor if matrix.shape[0] <= LARGEST_DENSE else SparseFactor)(matrix)
