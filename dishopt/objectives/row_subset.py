"""Some rows of a design, without a copy of them."""

import numpy as np

from dishopt.arrays import Array
from dishopt.objectives.design import Design


class RowSubset(Design):
    def __init__(self, whole: Design, rows: Array) -> None:
        self._whole, self._rows = whole, rows
        self.shape = (len(rows), whole.shape[1])

    def times(self, x: Array) -> Array:
        return np.asarray(self._whole.times(x)[self._rows])

    def transposed_times(self, values: Array) -> Array:
        return self._whole.transposed_times(self._among_zeros(values))

    def gram(self, weights: Array) -> Array:
        return self._whole.gram(self._among_zeros(weights))

    def row_squares(self) -> Array:
        return np.asarray(self._whole.row_squares()[self._rows])

    def column_squares(self, weights: Array) -> Array:
        return self._whole.column_squares(self._among_zeros(weights))

    def _among_zeros(self, values: Array) -> Array:
        spread = np.zeros((self._whole.shape[0], *values.shape[1:]))
        spread[self._rows] = values
        return spread
