"""The design matrix A, behind the few products that objectives need."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from dishopt.arrays import Array
from dishopt.budget import require_hessian

_BLOCK_VALUES = 1 << 19  # 4 MiB, which stays in a processor's last cache between two products


class Design(ABC):
    shape: tuple[int, int]

    @abstractmethod
    def times(self, x: Array) -> Array:
        """A @ x, for a vector or a block."""

    @abstractmethod
    def transposed_times(self, values: Array) -> Array:
        """A' @ values, for a vector or a block."""

    @abstractmethod
    def gram(self, weights: Array) -> Array:
        """A' diag(weights) A, for weights that are not negative."""

    @abstractmethod
    def row_squares(self) -> Array:
        """Each row's squared length."""

    @abstractmethod
    def column_squares(self, weights: Array) -> Array:
        """The diagonal of `gram`."""

    def nominal_seconds(self) -> tuple[float, float]:
        """What a gradient's two products and `gram` take on one ordinary core, by their sizes."""
        rows, columns = self.shape
        return 7e-10 * rows * columns, (1.5e-9 + 2.5e-11 * columns) * rows * columns

    def times_by_row(self, x: Array) -> Array:
        """A @ x for a block, with the same sums for each row, so that equal rows tie exactly."""
        return self.times(x)

    def blocks(self) -> Sequence[tuple[slice, "Design"]]:
        """Runs of rows, each small enough that a second product finds it in the cache."""
        return [(slice(None), self)]


class DenseDesign(Design):
    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        self.shape = (matrix.shape[0], matrix.shape[1])

    def times(self, x: Array) -> Array:
        return np.asarray((x.T @ self.matrix.T).T)  # BLAS is faster with a thin block first

    def times_by_row(self, x: Array) -> Array:
        total = np.zeros((self.shape[0], x.shape[1]))
        for column, factors in zip(self.matrix.T, x, strict=True):  # BLAS treats last rows apart
            total += column[:, None] * factors
        return total

    def transposed_times(self, values: Array) -> Array:
        return np.asarray((values.T @ self.matrix).T)

    def gram(self, weights: Array) -> Array:
        require_hessian(self.shape[1], 2.5)
        roots, gram = np.sqrt(weights), np.zeros((self.shape[1],) * 2)
        for rows, _ in self.blocks():
            block = self.matrix[rows] * roots[rows, None]
            gram += block.T @ block  # NumPy sees the transpose and calls the symmetric kernel
        return gram

    def row_squares(self) -> Array:
        return np.asarray(np.einsum("ij,ij->i", self.matrix, self.matrix))

    def column_squares(self, weights: Array) -> Array:
        return np.asarray(np.einsum("ij,ij,i->j", self.matrix, self.matrix, weights))

    def blocks(self) -> Sequence[tuple[slice, Design]]:
        rows, columns = self.shape
        size = max(256, _BLOCK_VALUES // columns)
        runs = [slice(start, start + size) for start in range(0, rows, size)]
        return [(run, DenseDesign(self.matrix[run])) for run in runs]
