"""A design matrix that stays sparse, because its columns are centred only within each product."""

from typing import Any

import numpy as np

from dishopt.arrays import Array
from dishopt.budget import require_hessian
from dishopt.objectives.design import Design


class SparseDesign(Design):
    """A = S - 1 m', for a SciPy matrix S and a shift m of each column."""

    def __init__(self, matrix: Any, shifts: Array) -> None:
        self._matrix, self._shifts = matrix.tocsr(), shifts
        self._transpose = self._matrix.T  # a view, which SciPy is slow to make
        self.shape = (matrix.shape[0], matrix.shape[1])

    def times(self, x: Array) -> Array:
        return np.asarray(self._matrix @ x - self._shifts @ x)

    def transposed_times(self, values: Array) -> Array:
        shifted = np.multiply.outer(self._shifts, values.sum(axis=0))
        return np.asarray(self._transpose @ values - shifted)

    def gram(self, weights: Array) -> Array:
        """S' W S - c m' - m c', where c = S' w - m sum(w) / 2."""
        require_hessian(self.shape[1], 3.5, 3 * self._matrix.nnz)
        rooted = self._matrix.copy()
        rooted.data *= np.repeat(np.sqrt(weights), np.diff(rooted.indptr))
        cross = np.outer(self._transpose @ weights - self._shifts * weights.sum() / 2, self._shifts)
        return np.asarray((rooted.T @ rooted).toarray() - (cross + cross.T))

    def nominal_seconds(self) -> tuple[float, float]:
        (rows, columns), stored = self.shape, self._matrix.nnz
        return 2e-9 * (stored + rows + columns), 5e-9 * (stored**2 / rows + stored + columns**2)

    def row_squares(self) -> Array:
        squares, shifts = self._matrix.power(2).sum(axis=1), self._shifts
        return np.asarray(squares - 2 * (self._matrix @ shifts) + shifts @ shifts)

    def column_squares(self, weights: Array) -> Array:
        cross = 2 * (self._transpose @ weights) - self._shifts * weights.sum()
        return np.asarray(self._transpose.power(2) @ weights - self._shifts * cross)
